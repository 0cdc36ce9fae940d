"""A star's fold: the fit of its points, its cycle on an even grid, the mixture of ordinary stars, and rarity."""

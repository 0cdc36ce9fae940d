"""The odds that a star is not one of the mixture's."""

import numpy as np

from pcad_stream.method.fold.broad_fit import prior_of
from pcad_stream.method.fold.mixture import Mixture, Observed, exact_levels, likelihoods
from pcad_stream.method.format_4.preparation import FIRST_COLOUR, Preparation4
from pcad_stream.method.numerics.arrays import Array


def broad_prior(centre: Array, preparation: Preparation4) -> Mixture:
    """Return a mixture of one component, whose bands share a shape that may be any. `centre` is the usual context."""
    numbers, prior = preparation.numbers, prior_of(preparation.breadth)
    shape = (1, (len(preparation.bands) or 1) + 1, len(prior))
    mean, variance, factors = np.zeros(shape), np.ones(shape), np.zeros((*shape, len(prior)))
    variance[0, :-1], factors[0, :-1] = numbers.band_freedom * prior, np.diag(np.sqrt(prior))
    if shape[1] == 2:  # A lone band shares nothing, and without factors its likelihood is far quicker.
        variance[0, 0], factors = variance[0, 0] + prior, np.zeros((1, 2, 1, len(prior)))
    mean[0, -1, : len(centre)] = centre
    variance[0, -1, :FIRST_COLOUR], variance[0, -1, FIRST_COLOUR:] = (
        numbers.context_width**2,
        4 * numbers.colour_doubt**2,
    )
    return Mixture(np.ones(1), mean, variance, factors, numbers.context_freedom)


def broad_levels(broad: Mixture, stars: Observed) -> Array:
    """Return each star's log likelihood under the broad prior, which is the same at every shift."""
    count = len(stars.waves)
    return exact_levels(broad, stars, np.zeros((count, 1), np.int64), np.zeros((count, 1)))[:, 0]


def mixture_levels(mixture: Mixture, stars: Observed, pairs: float) -> Array:
    """Return each star's log likelihood under the mixture, summed over its best `pairs` of a component and a shift."""
    return np.logaddexp.reduce(likelihoods(mixture, stars, int(pairs)).level, axis=1)


def odds_of(stars: Observed, mixture: Mixture, broad: Mixture, preparation: Preparation4) -> Array:
    """Return the log of how much likelier each star is under the broad prior than under the mixture."""
    return broad_levels(broad, stars) - mixture_levels(mixture, stars, preparation.numbers.pairs)


def as_one_band(mixture: Mixture) -> Mixture:
    """Average a mixture's bands into one, so that it can judge pooled curves."""
    mean, variance, factors = (
        np.stack([column[:, :-1].mean(axis=1), column[:, -1]], axis=1)
        for column in (mixture.mean, mixture.variance, mixture.factors)
    )
    return mixture._replace(mean=mean, variance=variance, factors=factors)

"""What the protocols do to a star of several bands. Each takes a curve and a random generator."""

from dataclasses import replace

import numpy as np


def keep(star, rows):
    return replace(star, **{name: getattr(star, name)[rows] for name in ("time", "mag", "err", "bands")})


def thinned(star, rng, points, bands=None):
    """To so many points in each band, drawn for each on its own."""
    each = [np.flatnonzero(star.bands == band) for band in bands or np.unique(star.bands)]
    return keep(star, np.concatenate([rng.permutation(rows)[:points] for rows in each]))


def of_band(star, band):
    return replace(keep(star, star.bands == band), bands=None, band=band)


def swapped(star, rng):
    """Each of EROS-2's two bands is given the other's variation, about its own mean."""
    is_blue = star.bands == "B"
    colour = star.mag[is_blue].mean() - star.mag[~is_blue].mean()
    return replace(star, mag=star.mag + np.where(is_blue, -colour, colour), bands=np.where(is_blue, "R", "B"))


def lagged(star, rng):
    return replace(star, time=star.time + 0.15 * star.period * (star.bands == "R"))

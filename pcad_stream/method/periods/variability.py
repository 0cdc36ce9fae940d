"""A cheap test of whether a star varies at all. It spares the constant stars of a field their search."""

import numpy as np

from pcad_stream.method.numerics.robust import robust_sigma
from pcad_stream.method.points.series import Series

_BRIGHTEST, _FAINTEST = -3.0, 4.0  # No point counts for more sigmas than these. The faint side has room for eclipses.
_MISSTATED = 0.2  # A survey's stated variances are wrong by about this share.
_DIP = 4.0  # In sigmas of the points' own scatter.


def variability_of(series: Series) -> float:
    """Return the strongest of three signs of variation, about in sigmas, or infinity if no errors are stated.

    The points may scatter more than their errors say. Where the errors are too large, as some surveys' are, each point
    may still agree with the one before, or several nights may have a dip.
    """
    if series.error is None:
        return np.inf
    sigmas = series.points.level / (series.error * np.sqrt(series.points.variance))
    freedom = len(sigmas) - len(series.medians)
    excess = np.sum(sigmas.clip(_BRIGHTEST, _FAINTEST) ** 2) / freedom - 1
    by_scatter = excess / np.sqrt(2 / freedom + _MISSTATED**2)

    scaled = sigmas / (robust_sigma(sigmas) + 1e-30)
    clipped = scaled.clip(_BRIGHTEST, -_BRIGHTEST)
    by_agreement = np.sqrt(freedom) * (clipped[1:] @ clipped[:-1]) / (clipped @ clipped + 1e-30)

    dips, flares = (len(np.unique(series.night[side * scaled > _DIP])) for side in (1, -1))
    by_dips = (dips - flares) / np.sqrt(1 + flares)
    return float(max(by_scatter, by_agreement - 1, by_dips - 1))

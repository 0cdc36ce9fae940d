"""Whether the hump that a search found is a whole cycle, or half the orbit of a binary.

Three things weigh: how common binaries are at that period, whether the two humps differ, and the hump's form. The form
is the second harmonic over the first, with the first's maximum at phase zero: it is negative if the minima are sharp,
and imaginary if the rise is quicker than the fall.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.periods.series import ONE_HUMP, TWO_HUMPS, Fit, Series, memory_of

# By the hump's days, the log odds of a binary. Contact binaries begin at 0.22 days, and RR Lyrae stars at about 0.25.
_DAYS, _ODDS = zip(
    (0.1, -5), (0.115, 0), (0.235, 0), (0.28, -2), (0.7, -2), (1.5, -0.5), (50, -0.5), (100, -4), strict=True
)


class _Kind(NamedTuple):
    share: float
    form: complex
    scatter: float


_PULSATORS = (
    _Kind(0.15, 0, 0.05),  # A sinusoid.
    _Kind(0.35, 0.13j, 0.07),  # An overtone.
    _Kind(0.44, 0.2 + 0.3j, 0.15),  # A sawtooth.
    _Kind(0.06, 0, 0.3),
)
_BINARIES = (
    _Kind(0.1, -0.08, 0.025),  # Ellipsoids that barely eclipse.
    _Kind(0.28, -0.5, 0.2),  # Detached.
    _Kind(0.02, 0, 0.3),
)
_WIDE = 1.5  # Days a hump. Closer stars share their heat, so only in wider ones do equal humps tell much.
_SHALLOW = 0.02  # Magnitudes. Twin stars eclipse more deeply, so such a dip is likelier a planet's.
_TRUST = 0.6  # In the evidence for unequal humps, which a bad night also gives.
_SECOND_MODE = 4  # Residuals that remember their neighbours, as a second mode's do, widen the errors.


def whole_cycle(series: Series, found: Fit, low: float, high: float) -> Fit:
    """At a frequency from `low` to `high`."""
    hump = found.frequency * (1 + np.abs(found.waves[:2]).argmax())
    once, twice = series.fit(hump, ONE_HUMP), series.fit(hump / 2, TWO_HUMPS)
    doubt = 1 + _SECOND_MODE * memory_of(series.residuals(found)) ** 2
    least = -1 if 1 / hump < _WIDE else -4
    by_humps = np.clip(_TRUST * (twice.evidence - once.evidence) / doubt, least, 5)
    by_form = 0 if 0 < series.magnitudes < _SHALLOW else _by_form(series, once, doubt)
    log_odds = np.interp(1 / hump, _DAYS, _ODDS) + by_humps + by_form
    return twice if (log_odds > 0 or hump > high) and twice.frequency >= low else once


def _by_form(series: Series, fit: Fit, doubt: float) -> float:
    form, variance, height = _form(series, fit)
    # A contact binary varies much only if it eclipses, so its minima sharpen with its amplitude.
    contact = _Kind(0.6, -min(height * series.magnitudes / 2, 0.3), 0.05)
    as_binary = _density((contact, *_BINARIES), form, doubt * variance)
    return np.log(as_binary / _density(_PULSATORS, form, doubt * variance))


def _form(series: Series, fit: Fit) -> tuple[complex, float, float]:
    """The form, its variance, and the first harmonic's full height. No prior shrinks them."""
    angles = 2 * np.pi * fit.frequency * np.outer([1, 2, 3], series.time)
    terms = np.vstack([np.cos(angles), np.sin(angles), np.ones(len(series.time))])
    weighted = series.weight * series.without_offsets(terms, fit.share)
    covariance = np.linalg.inv(weighted @ terms.T + 0.3 / (1 + fit.share) * np.eye(len(terms)))  # Gaps need a ridge.
    solution = covariance @ weighted @ series.level
    first, second = solution[:2] - 1j * solution[3:5]
    variance = fit.noise * (covariance[1, 1] + covariance[4, 4]) / 2
    return second * first.conjugate() ** 2 / abs(first) ** 3, variance / abs(first) ** 2, 2 * abs(first)


def _density(kinds: tuple[_Kind, ...], form: complex, variance: float) -> float:
    shares, usual, scatter = map(np.array, zip(*kinds, strict=True))
    spread = scatter**2 + variance
    return (shares / spread) @ np.exp(-(np.abs(form - usual) ** 2) / (2 * spread)) + 1e-9

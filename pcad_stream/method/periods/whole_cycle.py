"""Whether the hump that a search found is a whole cycle, or half the orbit of a binary.

Four things weigh: how common binaries are at that period, whether the two humps differ, whether the amplitude is larger
in blue light, and the hump's form. The form is the second harmonic over the first, with the first's maximum at phase
zero: it is negative if the minima are sharp, and imaginary if the rise is quicker than the fall.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.points.series import Series
from pcad_stream.method.quick_fold.folds import USUAL_SHARES, QuickFit, QuickFolds, memory_of
from pcad_stream.method.quick_fold.search import ONE_HUMP, TWO_HUMPS

# By the hump's days, the log odds of a binary. Contact binaries begin at 0.22 days, and RR Lyrae stars at about 0.25.
_DAYS, _ODDS = zip(
    (0.1, -5), (0.115, 0), (0.235, 0), (0.28, -2), (0.7, -2), (1.5, -0.5), (50, -0.5), (100, -4), strict=True
)


class _FormCluster(NamedTuple):
    share: float
    form: complex
    scatter: float


_PULSATORS = (
    _FormCluster(0.15, 0, 0.05),  # A sinusoid.
    _FormCluster(0.35, 0.13j, 0.07),  # An overtone.
    _FormCluster(0.44, 0.2 + 0.3j, 0.15),  # A sawtooth.
    _FormCluster(0.06, 0, 0.3),
)
_BINARIES = (
    _FormCluster(0.1, -0.08, 0.025),  # Ellipsoids that barely eclipse.
    _FormCluster(0.28, -0.5, 0.2),  # Detached.
    _FormCluster(0.02, 0, 0.3),
)
# These two are of how much larger the amplitude is in bluer bands, where a usual pulsator has 1.
_GREY = (_FormCluster(0.95, 0.15, 0.15), _FormCluster(0.05, 0, 1))
_BLUE = (
    _FormCluster(0.75, 1, 0.25),
    _FormCluster(0.15, -0.2, 0.4),  # These stars reflect a hot companion.
    _FormCluster(0.1, 0, 1),
)
_SHARE_SCATTER = 0.04  # This is the scatter of the log of a band's amplitude.
_WIDE = 1.5  # Days a hump. Closer stars share their heat, so only in wider ones do equal humps tell much.
_SHALLOW = 0.02  # Magnitudes. Twin stars eclipse more deeply, so such a dip is likelier a planet's.
_TRUST = 0.6  # In the evidence for unequal humps, which a bad night also gives.
_SECOND_HUMP = 15.0  # A description does not expect two humps to be alike, and so pays about this for the second.
_FAR_BETTER = 20.0
_SECOND_MODE = 4  # Residuals that remember their neighbours, as a second mode's do, widen the errors.


class WholeCycle(NamedTuple):
    frequency: float
    fold: Fit  # This is the description's plain fold.
    lead: float  # The log odds by which it beats a cycle of one hump if it has more, and otherwise one of two.


def whole_cycle(folds: QuickFolds, found: QuickFit, low: float, high: float) -> WholeCycle:
    """Decide how many of the found humps make one cycle, whose frequency must be from `low` to `high` cycles a day."""
    hump = found.hump
    once = fold_at(folds.series, hump)
    if hump / 2 < low:
        return WholeCycle(hump, once, np.inf)
    twice = fold_at(folds.series, hump / 2)
    odds = np.inf
    if hump <= high:
        odds = _odds_of_a_binary(folds, found, hump, twice.evidence - once.evidence) + _by_colour(folds.series, once)
    if not odds > 0:
        return WholeCycle(hump, once, -odds)
    # A narrow eclipse is as strong in its high harmonics as in its low ones, so the hump may be a quarter of an orbit.
    longer = fold_at(folds.series, hump / 4) if hump / 4 >= low else twice
    if longer.evidence > twice.evidence + _FAR_BETTER:
        return WholeCycle(hump / 4, longer, longer.evidence - twice.evidence)
    return WholeCycle(hump / 2, twice, odds)


def _odds_of_a_binary(folds: QuickFolds, found: QuickFit, hump: float, described_gain: float) -> float:
    """Return the log odds that the hump is half of a binary's orbit, from its period, its equality and its form.

    `described_gain` is the evidence for the description's fold of two humps, over that for its fold of one.
    """
    once, twice = folds.fit(hump, ONE_HUMP), folds.fit(hump / 2, TWO_HUMPS)
    doubt = 1 + _SECOND_MODE * memory_of(folds.residuals(found)) ** 2
    gain = min(twice.evidence - once.evidence, described_gain + _SECOND_HUMP)
    by_humps = np.clip(_TRUST * gain / doubt, -1 if 1 / hump < _WIDE else -4, 5)
    by_form = 0 if 0 < folds.magnitudes < _SHALLOW else _by_form(folds, once, doubt)
    return float(np.interp(1 / hump, _DAYS, _ODDS) + by_humps + by_form)


def _by_colour(series: Series, fold: Fit) -> float:
    """Return the log odds of a binary, from how the amplitude differs between bands.

    A pulsator changes its temperature, and so varies more in blue light. A close binary changes only its outline.
    """
    usual, shares = np.log([USUAL_SHARES.get(band, np.nan) for band in series.bands]), fold.shares
    variances = np.zeros(len(fold.values))
    variances[fold.free] = fold.covariance.diagonal()
    variances = variances[-len(fold.terms.knots) - len(shares) :][: len(shares)]
    known = np.isfinite(usual) & (shares > 0) & series.in_magnitudes
    if len(set(usual[known].tolist())) < 2:
        return 0.0
    weight = 1 / (variances[known] / shares[known] ** 2 + _SHARE_SCATTER**2)
    usual = usual[known] - np.average(usual[known], weights=weight)
    variance = 1 / (weight @ usual**2)
    blueness = variance * (weight * usual) @ np.log(shares[known])
    as_binary, as_pulsator = (_density(kinds, blueness, variance, 1) for kinds in (_GREY, _BLUE))
    return float(np.log(as_binary / as_pulsator))


def _by_form(folds: QuickFolds, fit: QuickFit, doubt: float) -> float:
    form, variance, height = _form(folds, fit)
    # A contact binary varies much only if it eclipses, so its minima sharpen with its amplitude.
    contact = _FormCluster(0.6, -min(height * folds.magnitudes / 2, 0.3), 0.05)
    as_binary = _density((contact, *_BINARIES), form, doubt * variance)
    return np.log(as_binary / _density(_PULSATORS, form, doubt * variance))


def _form(folds: QuickFolds, fit: QuickFit) -> tuple[complex, float, float]:
    """Return the hump's form, the form's variance, and the first harmonic's full height. No prior shrinks them."""
    angles = 2 * np.pi * fit.frequency * np.outer([1, 2, 3], folds.points.time)
    terms = np.vstack([np.cos(angles), np.sin(angles), np.equal.outer(np.arange(len(fit.means)), folds.points.group)])
    weighted = folds.points.weight * folds.without_offsets(terms, fit.share)
    covariance = np.linalg.inv(weighted @ terms.T + 0.3 / (1 + fit.share) * np.eye(len(terms)))  # Gaps need a ridge.
    solution = covariance @ weighted @ folds.points.level
    first, second = solution[:2] - 1j * solution[3:5]
    variance = fit.noise * (covariance[1, 1] + covariance[4, 4]) / 2
    return second * first.conjugate() ** 2 / abs(first) ** 3, variance / abs(first) ** 2, 2 * abs(first)


def _density(kinds: tuple[_FormCluster, ...], form: complex, variance: float, dimensions: int = 2) -> float:
    shares, usual, scatter = map(np.array, zip(*kinds, strict=True))
    spread = scatter**2 + variance
    return (shares / spread ** (dimensions / 2)) @ np.exp(-(np.abs(form - usual) ** 2) / (2 * spread)) + 1e-9

"""The search of a range of frequencies. A periodogram gives the peaks, and quick folds rank them."""

import math
from heapq import nlargest

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.quick_fold.folds import ANY_NOISE, ROUGH, Cycle, QuickFit, QuickFolds

ONE_HUMP, TWO_HUMPS = Cycle(1, 10), Cycle(2, 16)
_IN_FULL = {Cycle(1, 4): ONE_HUMP, Cycle(2, 8): TWO_HUMPS}  # Each peak is first tried in brief.
# With more shared, the slopes within nights would choose between aliases, and a second mode bends those.
_CLOSE = ANY_NOISE._replace(shares=np.array([0, 0.25, 0.7, 2]))
_FAST = 3.0  # Cycles a day. Stars that vary faster are ever rarer.


def likeliest(
    folds: QuickFolds, low: float, high: float, peaks: int, finalists: int, to_beat: float = -np.inf
) -> list[QuickFit]:
    """Return fits at the best frequencies from `low` to `high`, best first. Each has more evidence than `to_beat`."""
    found, trials = folds.peaks(low, high, peaks), []
    for cycle in _IN_FULL:
        frequencies = found[found >= low * cycle.humps] / cycle.humps
        evidence = folds.evidence(frequencies, cycle)
        merits = evidence + np.log(_commonness(frequencies * cycle.humps))
        rows = np.flatnonzero(evidence > to_beat)
        rows = rows[np.argsort(-merits[rows])[:finalists]].tolist()
        trials += [(merits[row], frequencies[row], _IN_FULL[cycle]) for row in rows]
    rough = (folds.fit(frequency, cycle, ROUGH) for _, frequency, cycle in nlargest(finalists, trials))
    fits = [folds.fit(folds.peak_near(fit, 0.15), fit.cycle, _CLOSE) for fit in rough]
    return sorted(fits, key=lambda fit: -fit.evidence - log_prior(fit, folds.series.span, low, high))


def log_prior(fit: QuickFit, span: float, low: float, high: float) -> float:
    """Return the log of the chance that a star's period lies in this peak, of all those in the range."""
    slow, fast = min(high, _FAST) - min(low, _FAST), _FAST**2 * (1 / max(low, _FAST) - 1 / max(high, _FAST))
    tried = span * (slow + fast)  # This is the integral of `_commonness`, in widths of a peak.
    return math.log(_commonness(fit.frequency * fit.cycle.humps) / max(tried, 1))


def _commonness(frequency: float | Array) -> Array:
    return np.maximum(frequency / _FAST, 1) ** -2.0

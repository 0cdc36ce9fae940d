"""Keeping a few wild stars from owning a calibration's tail, which would silence every other star.

Among ordinary stars, strangeness falls off much alike in every survey tried: as a Weibull tail, fixed by the median and
the top tenth. Stars far beyond what that predicts are taken out, and the prediction takes their place.
"""

from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.numerics.arrays import Array

_SHAPE = 0.78
_ANCHOR, _FAR_ANCHOR = 0.1, 0.03
_SEARCHED = 0.05  # The share of the stars among which the excess is counted.
_MOST_WILD = 0.03  # A larger excess is a class of its own, and is calibrated as it is.
_TOLERANCE, _SIGMAS = 1.5, 1.0  # An excess must be this many times the prediction, and this certain.
_FEWEST_STARS = 200
_ROUNDS = 4
_NOTABLE_SHARE = 0.01


class _Tail(NamedTuple):
    origin: float
    scale: float

    @classmethod
    def of(cls, falling: Array, share: float = _ANCHOR) -> Self:
        median, anchor = np.quantile(falling, [0.5, 1 - share])
        scale = max((anchor - median) / (_reduced(share) - _reduced(0.5)), 1e-9)
        return cls(anchor - scale * _reduced(share), scale)

    def share_above(self, strangeness: Array) -> Array:
        return np.exp(-((np.maximum(strangeness - self.origin, 0) / self.scale) ** _SHAPE))

    def strangeness_at(self, share: Array) -> Array:
        return self.origin + self.scale * _reduced(share)


class Calibrator:
    """Calibrates a model's views, which must come in order from the fullest.

    A star is found wild or not by all that is known of it. Where less is known the tail need not be Weibull's: without
    their periods, Miras lie far out.
    """

    def __init__(self, stars: int) -> None:
        self._is_judged, self._is_wild = np.zeros(stars, bool), np.zeros(stars, bool)

    def __call__(self, strangeness: Array, rows: Array) -> Calibration:
        if (~self._is_judged[rows]).mean() < _NOTABLE_SHARE:
            return Calibration.of(strangeness[~self._is_wild[rows]])
        sample = tamed(strangeness)
        self._is_judged[rows] = True
        self._is_wild[rows[_surplus(strangeness, sample)]] = True
        return Calibration.of(sample)


def tamed(strangeness: Array) -> Array:
    """The sample as it would be without its wild stars. With none, it is only sorted, strangest first."""
    falling = np.sort(strangeness)[::-1]
    if len(falling) < _FEWEST_STARS:
        return falling
    ranks = np.arange(1, int(_SEARCHED * len(falling)) + 1)
    wild = 0
    for _ in range(_ROUNDS):
        expected = _Tail.of(falling[wild:]).share_above(falling[ranks - 1]) * (len(falling) - wild)
        wild = max(round((ranks - _TOLERANCE * expected).max()), 0)
    # Square roots make a count's error about a half, whatever its size.
    sigmas = 2 * (np.sqrt(ranks) - np.sqrt(_TOLERANCE * expected + 1))
    if sigmas.max() < _SIGMAS or wild > _MOST_WILD * len(falling):
        return falling
    ordinary = falling[wild:].copy()
    top = int(_ANCHOR * len(ordinary))
    shares = np.arange(1, top + 1) / (len(ordinary) + 1)
    # Wild stars that are left can only raise an anchor, so the lower prediction is the better.
    predicted = np.minimum(*(_Tail.of(ordinary, anchor).strangeness_at(shares) for anchor in (_ANCHOR, _FAR_ANCHOR)))
    ordinary[:top] = np.maximum(predicted, ordinary[top])
    return ordinary


def _surplus(strangeness: Array, sample: Array) -> Array:
    """The rows to leave out, so that no strangeness is reached by more stars than in the tamed sample."""
    order = np.argsort(-strangeness, kind="stable")
    allowed = np.searchsorted(-sample, -strangeness[order], side="right")
    left_out = np.maximum.accumulate(np.maximum(np.arange(1, len(order) + 1) - allowed, 0))
    return order[np.diff(left_out, prepend=0) > 0]


def _reduced(share: Array | float) -> Array:
    return (-np.log(share)) ** (1 / _SHAPE)

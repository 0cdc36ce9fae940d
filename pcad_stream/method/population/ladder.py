"""Calibrations for curves of several lengths. What is strange in a long curve may be usual in a short one."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.calibrate import Calibration

_ANCHOR = 0.1
_LEAST_STEP = 1.2  # From the length of one rung to that of the next.


class StrangenessSample(NamedTuple):
    """The strangeness and the number of points of each of some stars."""

    strangeness: Array
    points: Array


@dataclass(frozen=True)
class Ladder:
    """A calibration for each of several lengths of curve. Each one is called a rung."""

    points: Array  # Rising: the median length on each rung.
    rungs: list[Calibration]

    @classmethod
    def of(cls, samples: Iterable[StrangenessSample]) -> Self:
        """Make a rung from each sample that is clearly shorter than the last. The samples come longest first."""
        lengths: list[float] = []
        kept: list[StrangenessSample] = []
        for sample in samples:
            if not lengths or np.median(sample.points) * _LEAST_STEP < lengths[0]:
                lengths.insert(0, float(np.median(sample.points)))
                kept.insert(0, sample)
        # The stars of one rung differ in length too, so they are scaled to its length just as scoring scales a star.
        rough = cls(np.array(lengths), [Calibration.of(_scaled(sample.strangeness)) for sample in kept])
        return cls(rough.points, [Calibration.of(rough._on(number, sample)) for number, sample in enumerate(kept)])

    def p_values(self, stars: StrangenessSample, tail_shape: float) -> Array:
        nearest, scaled = self.placed(stars)
        p_values = np.empty(len(scaled))
        for number in set(nearest.tolist()):
            rows = nearest == number
            p_values[rows] = self.rungs[number].p_values(scaled[rows], tail_shape)
        return p_values

    def placed(self, stars: StrangenessSample) -> tuple[Array, Array]:
        """Return each star's nearest rung, and its strangeness scaled to that rung's length."""
        nearest = np.abs(np.log(stars.points)[:, None] - np.log(self.points)).argmin(axis=1)
        return nearest, self._on(nearest, stars)

    def _on(self, rung: Array | int, stars: StrangenessSample) -> Array:
        lengths, usual = self._trend
        return _scaled(stars.strangeness * np.exp(usual[rung] - np.interp(np.log(stars.points), lengths, usual)))

    @cached_property
    def _trend(self) -> Array:
        """Two rows of logs: each rung's length, and the strangeness that a tenth of its stars reach.

        The trend goes on for one more rung than there is.
        """
        anchors = [np.interp(-np.log(_ANCHOR), -rung.log_p, rung.knots) for rung in self.rungs]
        logs = np.log([self.points, np.sinh(np.clip(anchors, 1, 30))])
        return np.column_stack([logs, 2 * logs[:, -1] - logs[:, -2]]) if len(self.rungs) > 1 else logs


def _scaled(strangeness: Array) -> Array:
    """Compress strangeness to a log far out, so that the tail beyond the training stars falls as a power, as real ones
    do.
    """
    return np.arcsinh(strangeness)

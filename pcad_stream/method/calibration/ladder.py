"""Calibrations for curves of several lengths. What is strange in a long curve may be usual in a short one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.calibration.sharing import Crowd, Sharing
from pcad_stream.method.numerics.arrays import Array

_MOST_TREND = 1.0  # In the log of a p-value, from rung to rung.
_LEAST_STEP = 1.2  # From the length of one rung to that of the next.


class Sample(NamedTuple):
    """A row a star."""

    strangeness: Array
    points: Array
    group: Array


@dataclass(frozen=True)
class Ladder:
    points: Array  # Rising: the median length on each rung.
    rungs: list[Sharing]

    @classmethod
    def of(cls, samples: Iterable[Sample], crowds: Sequence[Crowd] = ()) -> Self:
        """The longest come first."""
        lengths: list[float] = []
        rungs: list[Sharing] = []
        for strangeness, points, group in samples:
            if not lengths or np.median(points) * _LEAST_STEP < lengths[0]:
                scaled = _scaled(strangeness)
                lengths.insert(0, float(np.median(points)))
                rungs.insert(
                    0, Sharing(Calibration.of(scaled), {}) if not crowds else Sharing.of(scaled, group, crowds)
                )
        return cls(np.array(lengths), rungs)

    def p_values(self, stars: Sample, tail_shape: float) -> Array:
        """Between two rungs, by the logs of their p-values and lengths. Above the top one, their trend goes on."""
        height = np.interp(np.log(stars.points), np.log(self.points), np.arange(len(self.points)))
        scaled, log_p = _scaled(stars.strangeness), np.zeros(len(height))
        for number, rung in enumerate(self.rungs):
            weight = 1 - np.abs(height - number)
            if (rows := weight > 0).any():
                log_p[rows] += weight[rows] * np.log(rung.p_values(scaled[rows], stars.group[rows], tail_shape))
        if len(self.rungs) > 1 and (rows := stars.points > self.points[-1]).any():
            beyond = np.log(stars.points[rows] / self.points[-1]) / np.log(self.points[-1] / self.points[-2])
            trend = log_p[rows] - np.log(self.rungs[-2].p_values(scaled[rows], stars.group[rows], tail_shape))
            log_p[rows] = np.minimum(log_p[rows] + beyond.clip(max=1) * trend.clip(0, _MOST_TREND), 0)
        return np.exp(log_p)


def _scaled(strangeness: Array) -> Array:
    """Far out this is a log, so the tail beyond the training stars falls as a power. Real tails are that heavy."""
    return np.arcsinh(strangeness)

"""Turning a star's strangeness into its p-value: the share of stars that are at least as strange."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array

_KNOTS = 140
_DIGITS = 7  # A model stores some hundred calibrations.
_LEAST_TAIL_SCALE = 0.3
_LAST_RANK = 3  # Beyond the third strangest, ranks are too noisy and the fitted tail takes over.
_TAIL_RANK = 30


@dataclass(frozen=True)
class Calibration:
    knots: Array  # Rising strangeness,
    log_p: Array  # and the falling log p-value at each.
    tail_scale: float

    @classmethod
    def of(cls, strangeness: Array) -> Self:
        """Calibrate on a sample's `strangeness`, which must come from stars that did not shape the density that scored
        them.
        """
        n = len(strangeness)
        falling = np.sort(strangeness)[::-1]
        last = _LAST_RANK
        ranks = np.concatenate([np.geomspace(last, n, _KNOTS), np.linspace(last, n, _KNOTS // 4)])
        ranks = np.unique(ranks.round().astype(int))[::-1]
        # Equal stars share the p-value of the whole tie.
        knots, first = np.unique(falling[ranks - 1].round(_DIGITS), return_index=True)
        # From two ranks and not a mean excess, which one wild star would stretch.
        first_of_tail = min(_TAIL_RANK, n // 3)
        scale = float((falling[last - 1] - falling[first_of_tail - 1]) / np.log(first_of_tail / last))
        return cls(knots, np.log(ranks[first] / (n + 1)).round(_DIGITS - 3), max(scale, _LEAST_TAIL_SCALE))

    def p_values(self, strangeness: Array, tail_shape: float) -> Array:
        beyond = np.maximum(strangeness - self.knots[-1], 0) / self.tail_scale
        log_p = np.interp(strangeness, self.knots, self.log_p) - np.log1p(tail_shape * beyond) / tail_shape
        return np.exp(log_p)

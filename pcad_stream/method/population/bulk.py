"""Where most stars lie, and how far one is from there."""

from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array


class Bulk(NamedTuple):
    """The median and the spread of a measure.

    Unlike a rank, a distance from these keeps growing when outliers are many.
    """

    median: float
    spread: float

    @classmethod
    def of(cls, values: Array, least_spread: float) -> Self:
        median, upper = np.quantile(values, [0.5, 0.84])
        return cls(float(median), max(float(upper - median), least_spread))

    def z(self, values: Array) -> Array:
        return (values - self.median) / self.spread

"""What is usual for a star's kind: the period, amplitude and rise time of the training stars that are most like it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.form import skewness_of

USUAL_SHARE = 0.98
PERIOD, SKEWNESS, AMPLITUDE, RISE_TIME, NOISE = range(N_MEASURES := 5)  # Columns. The first and the last are logs.
_OF_ANY_CLASS, _OF_EACH_CLASS = 1500, 400
_NEAREST, _FEWEST = 100, 50

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class ClassNeighbours:
    """By class, the (stars, N_MEASURES) measures of a sample of its stars. The empty name has a sample of all stars."""

    measures: dict[str, Array]

    @classmethod
    def of(cls, stars: Prepared, types: Sequence[str | None]) -> Self:
        """Keep the measures of the first stars of each class. The stars must be in random order."""
        measures, names = _measures_of(stars).round(3), np.array([name or "" for name in types], object)
        is_sound = np.isfinite(measures).all(axis=1)
        samples = {name: measures[is_sound & (names == name)][:_OF_EACH_CLASS] for name in sorted(set(names))}
        samples[""] = measures[is_sound][:_OF_ANY_CLASS]
        return cls({name: sample for name, sample in samples.items() if len(sample) >= _FEWEST})

    def ranges_missed_by(self, star: Prepared, star_type: str | None) -> dict[str, Range]:
        """Return the usual range of each measure in which this one star lies outside it."""
        [measured], others = _measures_of(star), self.measures.get(star_type or "")
        if others is None or not np.isfinite(measured).all():
            return {}
        of_form = np.abs(others[:, SKEWNESS] - measured[SKEWNESS]) * (not star_type)
        low, high = _usual(others[of_form <= np.median(of_form), PERIOD])
        if not low <= measured[PERIOD] <= high:  # Then it has no neighbours to be compared with.
            return {"period": (float(np.exp(low)), float(np.exp(high)))}
        nearest = others[np.argsort(of_form + np.abs(others[:, PERIOD] - measured[PERIOD]))[:_NEAREST]]
        # Noise moves a fold's maximum and minimum so far that it would widen the range of rise times severalfold.
        clearest = nearest[nearest[:, NOISE] <= np.median(nearest[:, NOISE])]
        ranges = {
            "amplitude": (measured[AMPLITUDE], _usual(nearest[:, AMPLITUDE])),
            "rise_time": (measured[RISE_TIME], _usual(clearest[:, RISE_TIME])),
        }
        return {name: (low, high) for name, (value, (low, high)) in ranges.items() if not low <= value <= high}


def _measures_of(stars: Prepared) -> Array:
    rise = (stars.shapes.argmax(axis=1) - stars.shapes.argmin(axis=1)) / stars.shapes.shape[1] % 1
    noise = np.log(stars.noise + 1e-9)
    return np.column_stack([np.log(stars.period), skewness_of(stars.shapes), stars.amplitude, rise, noise])


def _usual(values: Array) -> Range:
    low, high = np.quantile(values, [(1 - USUAL_SHARE) / 2, (1 + USUAL_SHARE) / 2], method="weibull")
    return float(low), float(high)

"""What a model can still find: known oddities are planted in today's stars, and scored as any star is."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, has_times
from pcad_stream.scoring.verdicts import judge
from pcad_stream.settings import Alerting

_MOST_STARS, _FEWEST_STARS = 100, 20
_SLOWER = 30


def _plus(curve: Curve, pattern: Array) -> Curve:
    """Add a pattern to the curve's points. It is in units of the star's range, and positive is fainter."""
    level = np.asarray(curve.flux if curve.mag is None else curve.mag, float)
    step = pattern * np.ptp(np.nanquantile(level, [0.05, 0.95]))
    return replace(curve, flux=level - step) if curve.mag is None else replace(curve, mag=level + step)


def _wave(curve: Curve, ratio: float, rng: np.random.Generator) -> Array:
    return np.sin(2 * np.pi * (ratio * curve.time / curve.period + rng.random()))


_ODDITIES: dict[str, Callable[[Curve, np.random.Generator], Curve]] = {
    "fade": lambda star, rng: _plus(star, star.time >= np.quantile(star.time, 0.8)),
    "second_period": lambda star, rng: _plus(star, 0.3 * _wave(star, rng.uniform(1.55, 1.75), rng)),
    "odd_shape": lambda star, rng: _plus(star, 0.3 * (_wave(star, 3, rng) + _wave(star, 5, rng))),
    "odd_period": lambda star, rng: replace(star, time=star.time * _SLOWER, period=(star.period or 0) * _SLOWER),
}


def planted_in(curves: Sequence[Curve]) -> dict[str, list[Curve]]:
    """Return the stars with each kind of oddity planted in them, by kind. It is empty if too few stars have times."""
    stars, rng = [curve for curve in curves if has_times(curve)][:_MOST_STARS], np.random.default_rng(0)
    kinds = _ODDITIES if len(stars) >= _FEWEST_STARS else {}
    return {kind: [plant(star, rng) for star in stars] for kind, plant in kinds.items()}


def recall_of(model: Model, planted: dict[str, list[Curve]], rule: Alerting) -> dict[str, float]:
    """Return the share of each kind of planted oddity that would alert."""
    return {kind: round(len(judge(model, stars).alerting(rule)) / len(stars), 3) for kind, stars in planted.items()}

"""More scatter about the fold than the photometry explains: the sign of any second signal, whatever it is."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.tuning import Tuning

_BEYOND_DOUBT = 100.0  # In sigmas. That there is scatter is never in question, only what it means.


def scatter(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the log of each curve's scatter in spreads, and a fixed significance.

    The visits near maximum light count most, since modes that interact move the maximum most.
    """
    return _scatter(residuals, tuning.maximum_share), np.full(len(residuals.period), _BEYOND_DOUBT)


@compiled(reorder=True)
def _scatter(residuals: Residuals, maximum_share: float) -> Array:
    measure = np.zeros(len(residuals.period))
    for c in range(len(measure)):
        span = slice(residuals.offsets[c], residuals.offsets[c + 1])
        z, value = residuals.z[span], residuals.value[span]
        squares, bright_squares, brightness = 0.0, 0.0, 1e-30
        for i in range(len(z)):
            squares += z[i] ** 2 * (1 / len(z))
            bright_squares += max(value[i], 0.0) * z[i] ** 2
            brightness += max(value[i], 0.0)
        everywhere, at_maximum = np.log(squares + 1e-6) / 2, np.log(bright_squares / brightness + 1e-6) / 2
        measure[c] = np.log(residuals.scatter[c]) + everywhere + maximum_share * (at_maximum - everywhere)
    return measure


def reference_log_scatter(star: Residuals, maximum_share: float) -> float:
    """Compute `_scatter` for one curve in plain NumPy."""
    everywhere = np.log(np.mean(star.z**2) + 1e-6) / 2
    at_maximum = np.log(np.average(star.z**2, weights=np.maximum(star.value, 0)) + 1e-6) / 2
    return float(np.log(star.scatter) + (1 - maximum_share) * everywhere + maximum_share * at_maximum)

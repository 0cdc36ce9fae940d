"""More scatter about the fold than the photometry explains: the sign of any second signal, whatever it is."""

import numpy as np

from pcad_stream.method.arrays import Array, compiled
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.tuning import Tuning

_BEYOND_DOUBT = 100.0  # Sigmas. That there is scatter is never in question, only what it means.


@compiled(reorder=True)
def scatter(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """The log of the residuals' size, in spreads. The maximum counts most, since modes that interact move it most."""
    measure = np.zeros(len(residuals.period))
    for c in range(len(measure)):
        first, last = residuals.offsets[c], residuals.offsets[c + 1]
        squares, bright_squares, brightness = 0.0, 0.0, 1e-30
        for i in range(first, last):
            squares += residuals.z[i] ** 2 / (last - first)
            bright_squares += max(residuals.value[i], 0.0) * residuals.z[i] ** 2
            brightness += max(residuals.value[i], 0.0)
        everywhere, at_maximum = np.log(squares + 1e-6) / 2, np.log(bright_squares / brightness + 1e-6) / 2
        measure[c] = np.log(residuals.scatter[c]) + everywhere + tuning.maximum_share * (at_maximum - everywhere)
    return measure, np.full(len(measure), _BEYOND_DOUBT)

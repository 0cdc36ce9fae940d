"""The cheap sign of an alias: the fold runs early or late with the time of night, or of year."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.time_order.periodogram import SIDEREAL_DAY, SOLAR_DAY, YEAR
from pcad_stream.method.time_order.residuals import Residuals

_RHYTHMS = (SIDEREAL_DAY, SOLAR_DAY, YEAR)


@compiled(reorder=True)
def alias_sign(residuals: Residuals) -> Array:
    """Return by how many cycles a day, or a year, each curve's frequency seems to be off, less half its error."""
    sign = np.zeros(len(residuals.period))
    for c in range(len(sign)):
        span = slice(residuals.offsets[c], residuals.offsets[c + 1])
        time, z, slope, sigma = residuals.time[span], residuals.z[span], residuals.slope[span], residuals.sigma[span]
        if len(time) == 0:
            continue
        for frequency in _RHYTHMS:
            middle = time[0] * frequency
            for _ in range(2):
                total = 0.0
                for i in range(len(time)):
                    total += _hour(time[i], frequency, middle)
                middle += total / len(time)
            product, power = 0.0, 1e-100
            for i in range(len(time)):
                pattern = _hour(time[i], frequency, middle) * slope[i] / sigma[i]
                product += pattern * z[i]
                power += pattern**2
            sign[c] = max(sign[c], (abs(product) - 0.5 * np.sqrt(power)) / power)
    return sign


@inner(reorder=True)
def _hour(time: float, frequency: float, middle: float) -> float:
    """Return the time from the nearest middle of the night, or of the season, in cycles of `frequency`."""
    cycles = time * frequency - middle
    return cycles - np.floor(cycles + 0.5)


def reference_alias_sign(star: Residuals) -> float:
    """Compute `alias_sign` for one curve in plain NumPy."""
    signs = [0.0]
    for frequency in _RHYTHMS:
        hour = ((star.time - star.time[0]) * frequency + 0.5) % 1 - 0.5
        for _ in range(2):
            hour = (hour - hour.mean() + 0.5) % 1 - 0.5
        pattern = hour * star.slope / star.sigma
        fit, error = pattern @ star.z / (pattern @ pattern), 1 / np.linalg.norm(pattern)
        signs.append(abs(fit) - error / 2)
    return max(signs)

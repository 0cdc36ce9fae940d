"""The cheap sign of an alias: the fold runs early or late with the time of night, or of year."""

import numpy as np

from pcad_stream.method.arrays import Array, compiled, inner
from pcad_stream.method.periods.periodogram import SIDEREAL_DAY, SOLAR_DAY, YEAR
from pcad_stream.method.time_order.residuals import Residuals


@compiled(reorder=True)
def alias_sign(residuals: Residuals) -> Array:
    """By how many cycles a day, or a year, each curve's frequency seems to be off, less half the error of that."""
    sign = np.zeros(len(residuals.period))
    for c in range(len(sign)):
        own = slice(residuals.offsets[c], residuals.offsets[c + 1])
        time, z, slope, sigma = residuals.time[own], residuals.z[own], residuals.slope[own], residuals.sigma[own]
        for frequency in (SIDEREAL_DAY, SOLAR_DAY, YEAR):
            middle = time[0] * frequency if len(time) else 0.0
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
    """In cycles from the nearest middle of the night, or of the season."""
    cycles = time * frequency - middle
    return cycles - np.floor(cycles + 0.5)

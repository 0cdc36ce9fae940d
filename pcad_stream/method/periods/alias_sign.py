"""The cheap sign of an alias: the fold runs early or late with the time of night, or of year."""

import numpy as np

from pcad_stream.method.arrays import Array, compiled
from pcad_stream.method.periods.periodogram import SIDEREAL_DAY, SOLAR_DAY, YEAR
from pcad_stream.method.time_order.residuals import Residuals


@compiled(reorder=True)
def alias_sign(residuals: Residuals) -> Array:
    """By how many cycles a day, or a year, each curve's frequency seems to be off, less half the error of that."""
    sign = np.zeros(len(residuals.period))
    hours = np.empty(len(residuals.z))
    for c in range(len(sign)):
        first, last = residuals.offsets[c], residuals.offsets[c + 1]
        for frequency in (SIDEREAL_DAY, SOLAR_DAY, YEAR):
            middle = residuals.time[first] * frequency if first < last else 0.0
            for _ in range(3):
                total = 0.0
                for i in range(first, last):
                    cycles = residuals.time[i] * frequency - middle
                    hours[i] = cycles - np.floor(cycles + 0.5)
                    total += hours[i]
                middle += total / (last - first)
            product, power = 0.0, 1e-100
            for i in range(first, last):
                pattern = hours[i] * residuals.slope[i] / residuals.sigma[i]
                product += pattern * residuals.z[i]
                power += pattern**2
            sign[c] = max(sign[c], (abs(product) - 0.5 * np.sqrt(power)) / power)
    return sign

"""A mean, amplitude or phase that wanders: visits close in time leave the fold in the same way."""

import numpy as np

from pcad_stream.method.arrays import Array, compiled
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.tuning import Tuning


def drifting_mean(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _wander(residuals, np.ones(len(residuals.z)), tuning.drift_memory, tuning)


def wandering_amplitude(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _wander(residuals, residuals.value, tuning.modulation_memory, tuning)


def wandering_phase(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _wander(residuals, residuals.slope, tuning.modulation_memory, tuning)


@compiled(reorder=True)
def _wander(residuals: Residuals, pattern: Array, memory: float, tuning: Tuning) -> tuple[Array, Array]:
    """From the covariance along `pattern` of every pair of visits, which fades over `memory` of the span."""
    measure, sigmas = np.zeros(len(residuals.period)), np.zeros(len(residuals.period))
    time, z = residuals.time, residuals.z
    for c in range(len(measure)):
        first, last = residuals.offsets[c], residuals.offsets[c + 1]
        if first == last:
            continue
        rate = 1 / (memory * (time[last - 1] - time[first]))
        past_signal = past_weight = past_variance = 0.0
        covariance = variance = squares = power = 0.0
        weight = 1e-100
        for i in range(first, last):
            fade = np.exp((time[max(i - 1, first)] - time[i]) * rate)
            past_signal, past_weight, past_variance = past_signal * fade, past_weight * fade, past_variance * fade**2
            along = pattern[i] / residuals.sigma[i]
            covariance += past_signal * along * z[i]
            weight += past_weight * along**2
            variance += past_variance * along**2
            past_signal += along * z[i]
            past_weight += along**2
            past_variance += along**2
            squares += z[i] ** 2 / (last - first)
            power += pattern[i] ** 2 / (last - first)
        chance = np.sqrt(variance) * squares + 1e-100
        certain = max(covariance - tuning.certain_sigmas * chance, 0.0)
        sigmas[c] = covariance / chance
        measure[c] = np.log1p(np.sqrt(certain / weight * power) / residuals.signal[c] / tuning.notable_size)
    return measure, sigmas

"""A mean, amplitude or phase that wanders: visits close in time leave the fold in the same way."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.tuning import Tuning, as_record


def drifting_mean(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the size of the wander in each curve's mean, and its significance in sigmas."""
    return _wander(residuals, np.ones(len(residuals.z)), _fades(residuals, tuning.drift_memory), as_record(tuning))


def wandering_amplitude(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the size of the wander in each curve's amplitude, and its significance in sigmas."""
    return _wander(residuals, residuals.value, _fades(residuals, tuning.modulation_memory), as_record(tuning))


def wandering_phase(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the size of the wander in each curve's phase, and its significance in sigmas."""
    return _wander(residuals, residuals.slope, _fades(residuals, tuning.modulation_memory), as_record(tuning))


def _fades(residuals: Residuals, memory: float) -> Array:
    """Return how much of the past is left at each visit, if it fades over `memory` of the span.

    The exponential is taken outside compiled code, since NumPy's is the quicker.
    """
    return np.exp(_log_fades(residuals.offsets, residuals.time, memory))


@compiled()
def _log_fades(offsets: Array, all_times: Array, memory: float) -> Array:
    logs = np.zeros(len(all_times))
    for c in range(len(offsets) - 1):
        time, later = all_times[offsets[c] : offsets[c + 1]], logs[offsets[c] + 1 :]
        rate = 1 / (memory * (time[-1] - time[0])) if len(time) else 0.0
        for i in range(len(time) - 1):
            later[i] = (time[i] - time[i + 1]) * rate
    return logs


@compiled(reorder=True)
def _wander(residuals: Residuals, patterns: Array, fades: Array, tuning: Tuning) -> tuple[Array, Array]:
    """Measure a wander by the covariance along a pattern of every pair of visits, fading with the time between them."""
    measure, sigmas = np.zeros(len(residuals.period)), np.zeros(len(residuals.period))
    for c in range(len(measure)):
        span = slice(residuals.offsets[c], residuals.offsets[c + 1])
        z, sigma, pattern, fade = residuals.z[span], residuals.sigma[span], patterns[span], fades[span]
        if len(z) == 0:
            continue
        past_signal = past_weight = past_variance = 0.0
        covariance = variance = squares = power = 0.0
        weight = 1e-100
        for i in range(len(z)):
            past_signal, past_weight = past_signal * fade[i], past_weight * fade[i]
            past_variance *= fade[i] ** 2
            along = pattern[i] / sigma[i]
            covariance += past_signal * along * z[i]
            weight += past_weight * along**2
            variance += past_variance * along**2
            past_signal += along * z[i]
            past_weight += along**2
            past_variance += along**2
            squares += z[i] ** 2
            power += pattern[i] ** 2
        chance = np.sqrt(variance) * squares / len(z) + 1e-100
        certain = max(covariance - tuning.certain_sigmas * chance, 0.0)
        sigmas[c] = covariance / chance
        measure[c] = np.log1p(np.sqrt(certain / weight * power / len(z)) / residuals.signal[c] / tuning.notable_size)
    return measure, sigmas


def reference_wander(star: Residuals, pattern: Array, memory: float, tuning: Tuning) -> tuple[float, float]:
    """Compute `_wander` for one curve in plain NumPy."""
    z, along = star.z, pattern / star.sigma
    fade = np.tril(np.exp(-np.abs(star.time[:, None] - star.time) / (memory * np.ptp(star.time))), -1)
    covariance = (along * z) @ fade @ (along * z)
    chance = np.sqrt(along**2 @ fade**2 @ along**2) * np.mean(z**2)
    certain = max(covariance - tuning.certain_sigmas * chance, 0) / (along**2 @ fade @ along**2)
    size = np.sqrt(certain * np.mean(pattern**2))
    return np.log1p(size / star.signal / tuning.notable_size), covariance / chance

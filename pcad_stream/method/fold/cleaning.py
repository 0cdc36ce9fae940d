"""Taking spikes and bad nights out of points that are in order of phase."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner
from pcad_stream.method.points.levels import clipped_mean, reference_clipped_mean
from pcad_stream.method.tuning import Tuning

PAD = 4  # Sorted points are stored with this many neighbours from across the wrap on each side.


@inner(reorder=True)
def remove_spikes(level: Array, weight: Array, scratch: Array, tuning: Tuning) -> float:
    """Zero the weight of lone outliers, and return the point-to-point scatter. `level` is padded by `PAD`."""
    n = len(weight)
    for i in range(n):
        scratch[i] = abs(level[i + PAD] - 0.5 * (level[i + PAD - 1] + level[i + PAD + 1])) * np.sqrt(weight[i])
    scatter = 1.05 * clipped_mean(scratch[:n], n)
    for i in range(n):
        if scratch[i] <= tuning.spike_sigmas * scatter:
            continue
        left, here, right = level[i + PAD - 1], level[i + PAD], level[i + PAD + 1]
        sign = 1.0 if here > left else -1.0
        excess = min(sign * (here - left), sign * (here - right))
        # The neighbours of an eclipse's deepest point lean towards it; those of a spike do not.
        lean = sign * (left - level[i + PAD - 2] + right - level[i + PAD + 2])
        alone = lean < max(tuning.lean_sigmas * scatter, tuning.lean_share * excess)
        if alone and excess * np.sqrt(weight[i]) > tuning.spike_sigmas * scatter:
            weight[i] = 0.0
    return scatter


@inner()
def remove_flashes(phase: Array, level: Array, weight: Array, scatter: float, scratch: Array, tuning: Tuning) -> None:
    """Zero the weight of up to four bright points among ordinary ones. They are a bad night, never an eclipse."""
    before, middle, after = level, level[PAD:], level[2 * PAD :]
    start, end = phase, phase[2 * PAD :]
    for i in range(len(weight)):  # This loop is kept apart from the search below, so that it vectorises.
        span = end[i] - start[i]
        height = min(middle[i] - before[i], middle[i] - after[i])
        scratch[i] = height if span + (span < 0) <= tuning.flash_span else 0.0
    least = tuning.flash_sigmas * scatter
    for i in range(len(weight)):
        if scratch[i] <= least:
            continue
        here, last = middle[i], i + 2 * PAD
        low = here
        for j in range(i, last + 1):
            low = min(low, level[j])
        raised = 0
        for j in range(i, last + 1):
            raised += level[j] > low + (here - low) / 3
        if raised <= PAD:
            weight[i] = 0.0


def reference_cleaning(phase: Array, level: Array, weight: Array, tuning: Tuning) -> tuple[Array, float]:
    """Remove spikes and flashes in plain NumPy, from unpadded points. Return the new weights and the scatter."""

    def near(step: int, values: Array = level) -> Array:
        return np.roll(values, -step)

    scatter = 1.05 * reference_clipped_mean(np.abs(level - (near(-1) + near(1)) / 2) * np.sqrt(weight))
    sign = np.where(level > near(-1), 1, -1)
    excess = np.minimum(sign * (level - near(-1)), sign * (level - near(1)))
    lean = sign * (near(-1) - near(-2) + near(1) - near(2))
    is_alone = lean < np.maximum(tuning.lean_sigmas * scatter, tuning.lean_share * excess)
    is_spike = is_alone & (excess * np.sqrt(weight) > tuning.spike_sigmas * scatter)

    window = np.array([near(step) for step in range(-PAD, PAD + 1)])
    raised = (window > window.min(axis=0) + (level - window.min(axis=0)) / 3).sum(axis=0)
    is_brief = (near(PAD, phase) - near(-PAD, phase)) % 1 <= tuning.flash_span
    is_high = level - np.maximum(near(-PAD), near(PAD)) > tuning.flash_sigmas * scatter
    is_flash = is_high & is_brief & (raised <= PAD) & (len(level) > 8 * PAD)
    return np.where(is_spike | is_flash, 0, weight), scatter

"""The compiled steps that turn each curve's unevenly spaced points into one even, normalised cycle."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.fold.cleaning import PAD, reference_cleaning, remove_flashes, remove_spikes
from pcad_stream.method.fold.smoothing import (
    PhaseBins,
    bridge,
    misfit_of,
    new_grid,
    normalise,
    reference_smoothing,
    smooth,
)
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.numerics.sorting import SortBuffers, new_sort_buffers, sort_rows
from pcad_stream.method.points.curve import IS_TIME, IS_VALUES
from pcad_stream.method.points.levels import (
    HUGE,
    clipped_mean,
    longest_curve,
    reference_weights,
    to_levels,
    weigh,
)
from pcad_stream.method.tuning import Tuning

REASONS = (
    None,
    "too_few_points",
    "flat",
    "phase_gaps",
    "no_period",
    "absurd_magnitudes",
    "absurd_times",
    "other_band",
    "several_bands",
)
_OK, _TOO_FEW_POINTS, FLAT, PHASE_GAPS, _NO_PERIOD, ABSURD_MAGNITUDES, ABSURD_TIMES, OTHER_BAND, SEVERAL_BANDS = range(
    9
)

# Columns of the table of measurements that comes with the shapes.
RMS, NOISE, NOISE_TERMS, GAPS, ORIGIN, SCATTER = range(6)
N_MEASURES = 6

_KERNEL_REACH = 2.65  # A biweight kernel ends this many standard deviations out.


class _FoldedPoints(NamedTuple):
    phase: Array
    level: Array  # Brighter is up.
    sigma: Array


class _GridWorkspace(NamedTuple):
    """Scratch arrays for putting one curve on the grid."""

    raw: _FoldedPoints  # The points in the order in which they came.
    ordered: _FoldedPoints  # The points in order of phase, padded by `PAD` on each side.
    order: Array
    sorting: SortBuffers
    weight: Array
    position: Array  # Each point's place on the grid, in bins.
    bends: Array
    grid: PhaseBins


@inner()
def _fold(axis: Array, brightness: Array, err: Array, frequency: float, raw: _FoldedPoints) -> int:
    """Fill `raw` with the usable points, and return how many they are."""
    phase, level, sigma = raw
    n = len(axis)
    unusable = 0
    for i in range(n):
        cycles = axis[i] * frequency
        phase[i], level[i], sigma[i] = cycles - np.floor(cycles), brightness[i], err[i]
        unusable += not (abs(cycles) < HUGE) & (abs(brightness[i]) < HUGE)
    if unusable:
        n = 0
        for i in range(len(axis)):
            if abs(axis[i] * frequency) < HUGE and abs(level[i]) < HUGE:
                phase[n], level[n], sigma[n] = phase[i], level[i], sigma[i]
                n += 1
    return n


@inner()
def _put_in_order(n: int, workspace: _GridWorkspace) -> None:
    """Sort the points by phase and pad them. Ties go by level and then by error, so the input order does not matter."""
    raw, ordered, order = workspace.raw, workspace.ordered, workspace.order[:n]
    for i in range(n):
        order[i] = i
    sort_rows(raw.phase, order, workspace.sorting)
    ties = 0
    for i in range(n - 1):
        ties += raw.phase[order[i]] == raw.phase[order[i + 1]]
    if ties:
        for key in (raw.sigma, raw.level, raw.phase):
            sort_rows(key, order, workspace.sorting)
    for i in range(n):
        ordered.phase[i + PAD] = raw.phase[order[i]]
        ordered.level[i + PAD] = raw.level[order[i]]
        ordered.sigma[i + PAD] = raw.sigma[order[i]]
    for padded in (ordered.phase, ordered.level):
        for i in range(PAD):
            padded[i] = padded[n + i]
            padded[n + PAD + i] = padded[PAD + i]


@inner(reorder=True)
def _measure_gaps(phase: Array, harmless: float) -> tuple[float, float]:
    """Return the share of the cycle far from any point, and the sum of cubed gaps, which bounds interpolation error."""
    wrap = phase[0] + 1 - phase[-1]
    missing, cubed = max(wrap - harmless, 0.0), wrap**3
    for i in range(len(phase) - 1):
        gap = phase[i + 1] - phase[i]
        missing += gap - harmless if gap > harmless else 0.0
        cubed += gap * gap * gap
    return missing, cubed


@inner(reorder=True)
def _moments(level: Array, weight: Array) -> tuple[float, float]:
    """Return the weighted mean and standard deviation of the levels."""
    total = first = second = 0.0
    for i in range(len(level)):
        total += weight[i]
        first += weight[i] * (level[i] - level[0])
    mean = level[0] + first / total
    for i in range(len(level)):
        second += weight[i] * (level[i] - mean) ** 2
    return mean, np.sqrt(second / total)


@inner()
def _brightest(level: Array, n: int) -> int:
    """Return the index of the brightest point, not counting the padding of `level`.

    Starting the grid at that point makes the result independent of where phase zero was.
    """
    best, top = PAD, level[PAD]
    for i in range(PAD + 1, PAD + n):
        if level[i] >= top and (level[i] > top or level[i + 1] > level[best + 1]):
            best, top = i, level[i]
    return best - PAD


@inner()
def _grid_points(n: int, workspace: _GridWorkspace, tuning: Tuning, shape: Array, measures: Array) -> int:
    """Clean and smooth the ordered points into `shape`, and fill in `measures`. Return an index into `REASONS`."""
    bins, points, grid = len(shape), workspace.ordered, workspace.grid
    phase, level = points.phase[PAD : PAD + n], points.level[PAD : PAD + n]
    weight, position = workspace.weight[:n], workspace.position[:n]
    missing, measures[GAPS] = _measure_gaps(phase, tuning.harmless_gap)
    if missing > tuning.most_missing:
        return PHASE_GAPS
    stated = weigh(points.sigma[PAD : PAD + n], weight, tuning.error_floor)
    scatter = remove_spikes(points.level, weight, workspace.bends, tuning)
    if n > 8 * PAD:
        remove_flashes(points.phase, points.level, weight, scatter, workspace.bends, tuning)
    mean, spread = _moments(level, weight)
    if not spread > max(1e-12 * abs(mean), 1 / HUGE):
        return FLAT
    origin = phase[_brightest(points.level, n)]
    measures[ORIGIN] = origin
    for i in range(n):
        level[i] = min(max((level[i] - mean) / spread, -1e9), 1e9)
        since = phase[i] - origin
        position[i] = min((since + (since < 0)) * bins, bins - 1e-6)
    scatter, stated = scatter / spread, stated / spread
    # The usual n^(-1/5) rule: noisy and sparse curves are smoothed more, and clean eclipses stay sharp.
    width = min(max(tuning.width_scale * (scatter / np.sqrt(n)) ** 0.4, tuning.min_width), tuning.max_width)
    reach = max(_KERNEL_REACH * width * bins, 1.0)
    area = smooth(position, level, weight, reach, tuning.least_support, grid, shape)
    if bridge(shape) < 3:
        return PHASE_GAPS
    squares, freedom, variance = misfit_of(position, level, weight, shape, grid.support, tuning.least_support, scatter)
    # Surveys misstate their errors by a factor of two or so; beyond three they are not believed.
    prior = min(max(stated, scatter / 3), 3 * scatter) if stated else scatter
    point_variance = (squares + tuning.prior_points * prior**2) / (freedom + tuning.prior_points)
    rms = normalise(shape)
    measures[RMS] = rms * spread
    measures[SCATTER] = np.sqrt(point_variance) * spread
    measures[NOISE] = point_variance / rms**2 * variance * area / bins
    measures[NOISE_TERMS] = 0.76 * bins / area
    # The lesser scatter is used, so that sparse curves and overstated errors do not make a star flat.
    noise_power = measures[NOISE] * measures[NOISE_TERMS] * min(1.0, scatter**2 / max(point_variance, 1e-30))
    return _OK if rms > 1e-6 and tuning.min_signal * noise_power < 1 else FLAT


@inner()
def _grid_values(values: Array, min_points: int, workspace: _GridWorkspace, shape: Array, measures: Array) -> int:
    """Resample an even cycle: by straight lines to a finer grid, by a triangular average to a coarser one."""
    n, bins = len(values), len(shape)
    cycle, bends = workspace.raw.level[:n], workspace.bends[:n]
    for i in range(n):
        cycle[i] = values[i] if abs(values[i]) < HUGE else np.nan
    known = bridge(cycle)
    if known < min_points:
        return _TOO_FEW_POINTS
    if 2 * known < n:
        return PHASE_GAPS
    workspace.weight[:n] = 1.0
    mean, spread = _moments(cycle, workspace.weight)
    if not spread > max(1e-12 * abs(mean), 1 / HUGE):
        return FLAT
    reach = max(n / bins, 1.0)
    for k in range(bins):
        centre = k * n / bins
        total = area = 0.0
        for i in range(int(np.ceil(centre - reach)), int(centre + reach) + 1):
            tap = 1 - abs(i - centre) / reach
            total += tap * (cycle[i % n] - mean)
            area += tap
        shape[k] = total / area / spread
    rms = normalise(shape)
    if not rms > 1e-6:
        return FLAT
    for i in range(n):
        bends[i] = abs(cycle[i - 1] - 0.5 * (cycle[i - 2] + cycle[i])) / spread
    measures[NOISE] = (1.05 * clipped_mean(bends, n) / rms) ** 2 / known
    measures[NOISE_TERMS] = 2 / 3 * min(n, bins)
    measures[ORIGIN] = measures[GAPS] = 0.0
    return _OK


@inner(allocates=True)
def _new_points(size: int) -> _FoldedPoints:
    return _FoldedPoints(np.empty(size), np.empty(size), np.empty(size))


@inner(allocates=True)
def _new_workspace(size: int, bins: int) -> _GridWorkspace:
    raw, ordered, order = _new_points(size), _new_points(size + 2 * PAD), np.empty(size, np.uint32)
    weight, position, bends = np.empty(size), np.empty(size), np.empty(size)
    return _GridWorkspace(raw, ordered, order, new_sort_buffers(size), weight, position, bends, new_grid(bins * 3 // 2))


@compiled()
def grid_curves(
    offsets: Array,
    axis: Array,
    brightness: Array,
    err: Array,
    period: Array,
    kind: Array,
    min_points: int,
    tuning: Tuning,
    shapes: Array,
    measures: Array,
    reasons: Array,
) -> None:
    """Fill `shapes`, `measures` (which start as NaN) and `reasons` from the arrays of a `CurveBatch`."""
    workspace = _new_workspace(longest_curve(offsets), shapes.shape[1])
    for c in range(len(kind)):
        span = slice(offsets[c], offsets[c + 1])
        shape, in_magnitudes = shapes[c], False
        if kind[c] & IS_VALUES:
            reasons[c] = _grid_values(brightness[span], min_points, workspace, shape, measures[c])
        elif kind[c] & IS_TIME and not period[c] > 0:
            reasons[c] = _NO_PERIOD
        else:
            frequency = 1.0 / period[c] if kind[c] & IS_TIME else 1.0
            n = _fold(axis[span], brightness[span], err[span], frequency, workspace.raw)
            in_magnitudes = to_levels(kind[c], workspace.raw.level[:n], workspace.raw.sigma[:n])
            if n < min_points:
                reasons[c] = _TOO_FEW_POINTS
            else:
                _put_in_order(n, workspace)
                reasons[c] = _grid_points(n, workspace, tuning, shape, measures[c])
        if reasons[c] != _OK:
            shape[:] = 0
            measures[c] = np.nan
        elif not in_magnitudes:
            measures[c, RMS] = np.nan


def reference_shape(phase: Array, level: Array, err: Array, bins: int, tuning: Tuning) -> Array:
    """Compute the gridded shape in plain NumPy, for one curve whose points are all usable."""
    order = np.lexsort((err, level, phase))
    phase, level, err = phase[order], level[order], err[order]
    weight, scatter = reference_cleaning(phase, level, reference_weights(err, tuning.error_floor), tuning)
    spread = np.sqrt(np.cov(level, aweights=weight, ddof=0))
    width = tuning.width_scale * (scatter / spread / np.sqrt(len(level))) ** 0.4
    reach = _KERNEL_REACH * bins * np.clip(width, tuning.min_width, tuning.max_width)
    brightest = np.lexsort((np.roll(level, -1), level))[-1]
    position = (phase - phase[brightest]) % 1 * bins
    return reference_smoothing(position, level, weight, max(reach, 1), bins, tuning.least_support)

"""The compiled steps that turn ragged points into one even, normalised cycle a curve."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.arrays import Array, compiled, inner
from pcad_stream.method.curve import HAS_ERR, IS_FLUX, IS_TIME, IS_VALUES
from pcad_stream.method.tuning import Tuning

REASONS = (None, "too_few_points", "flat", "phase_gaps", "no_period", "absurd_magnitudes", "absurd_times")
_OK, _TOO_FEW_POINTS, _FLAT, _PHASE_GAPS, _NO_PERIOD, ABSURD_MAGNITUDES, ABSURD_TIMES = range(len(REASONS))

# Columns of the table of measurements that comes with the shapes.
RMS, NOISE, NOISE_TERMS, GAPS, ORIGIN, SCATTER = range(6)
N_MEASURES = 6

_HUGE = 1e100  # Larger numbers are dropped like infinities, so that no square overflows.
_KERNEL_REACH = 2.65  # A biweight kernel ends this many standard deviations out.
_PAD = 4  # Sorted points are stored with this many neighbours from across the wrap on each side.


class _Points(NamedTuple):
    phase: Array
    level: Array  # Brighter is up.
    sigma: Array


class _Grid(NamedTuple):
    """Points shared between their two nearest bins, with room for the kernel on both sides; then smoothed."""

    weight: Array
    level: Array
    support: Array
    summed: Array


@inner()
def _fold(axis: Array, brightness: Array, err: Array, period: float, kind: int, raw: _Points) -> tuple[int, bool]:
    """Fill `raw` with the usable points' phase, brightness (up) and error. Also says if they are magnitudes."""
    phase, level, sigma = raw
    frequency = 1.0 / period if kind & IS_TIME else 1.0
    sign = 1.0 if kind & IS_FLUX else -1.0
    n = len(axis)
    unusable = 0
    for i in range(n):
        cycles = axis[i] * frequency
        phase[i] = cycles - np.floor(cycles)
        level[i] = sign * brightness[i]
        unusable += not (abs(cycles) < _HUGE) & (abs(level[i]) < _HUGE)
    for i in range(n):
        sigma[i] = err[i] if (kind & HAS_ERR != 0) & (err[i] > 0) & (err[i] < _HUGE) else 0.0
    if unusable:
        n = 0
        for i in range(len(axis)):
            if abs(axis[i] * frequency) < _HUGE and abs(level[i]) < _HUGE:
                phase[n], level[n], sigma[n] = phase[i], level[i], sigma[i]
                n += 1
    if not kind & IS_FLUX:
        return n, True
    for i in range(n):
        if level[i] <= 0:
            return n, False
    for i in range(n):
        sigma[i] = min(1.0857362 * sigma[i] / level[i], _HUGE)
        level[i] = 2.5 * np.log10(level[i])
    return n, True


@inner()
def _follows(raw: _Points, a: int, b: int) -> bool:
    if raw.phase[a] != raw.phase[b]:
        return raw.phase[a] > raw.phase[b]
    if raw.level[a] != raw.level[b]:
        return raw.level[a] > raw.level[b]
    return raw.sigma[a] > raw.sigma[b]


@inner()
def _sift_down(raw: _Points, heap: Array, root: int, size: int) -> None:
    while 2 * root + 1 < size:
        child = 2 * root + 1
        if child + 1 < size and _follows(raw, heap[child + 1], heap[child]):
            child += 1
        if not _follows(raw, heap[child], heap[root]):
            return
        heap[root], heap[child] = heap[child], heap[root]
        root = child


@inner()
def _heapsort(raw: _Points, order: Array) -> None:
    """Written out because numba's own sorts take seconds to compile, and break no ties."""
    for root in range(len(order) // 2, -1, -1):
        _sift_down(raw, order, root, len(order))
    for size in range(len(order) - 1, 0, -1):
        order[0], order[size] = order[size], order[0]
        _sift_down(raw, order, 0, size)


@inner()
def _sort_buckets(raw: _Points, phase: Array, fullest: int, order: Array, places: Array, rows: Array) -> None:
    """Count the neighbours that each point must pass, which leaves no branch to mispredict. Then break any ties."""
    ties = 0
    for i in range(len(phase)):
        places[i], rows[i] = i, order[i]
    for step in range(1, fullest):
        later, later_places = phase[step:], places[step:]
        for i in range(len(later)):
            places[i] += phase[i] > later[i]
            ties += phase[i] == later[i]
        for i in range(len(later)):
            later_places[i] -= phase[i] > later[i]
    for i in range(len(phase)):
        order[places[i]] = rows[i]
    for i in range(1, len(phase) if ties else 0):
        while i and _follows(raw, order[i - 1], order[i]):
            order[i - 1], order[i] = order[i], order[i - 1]
            i -= 1


@inner()
def _sort(raw: _Points, n: int, counts: Array, order: Array, points: _Points) -> None:
    """Copy `raw` to `points` in order of phase: by buckets, which is linear unless the phases pile up."""
    phase, ranked = raw.phase, points.level
    buckets = 2 * n
    counts[: buckets + 2] = 0
    for i in range(n):
        counts[np.uint32(phase[i] * buckets + 1)] += 1
    fullest = total = np.uint32(0)
    for b in range(buckets + 2):
        fullest = max(fullest, counts[b])
        total += counts[b]
        counts[b] = total
    for i in range(n):
        bucket = np.uint32(np.uint32(phase[i] * buckets + 1) - 1)
        order[counts[bucket]], ranked[counts[bucket]] = i, phase[i]
        counts[bucket] += 1
    if fullest > 64:
        _heapsort(raw, order[:n])
    else:
        _sort_buckets(raw, ranked[:n], int(fullest), order, counts[:n], counts[n:])
    for i in range(n):
        row = order[i]
        points.phase[i + _PAD], points.level[i + _PAD], points.sigma[i + _PAD] = (
            phase[row],
            raw.level[row],
            raw.sigma[row],
        )
    for padded in (points.phase, points.level):
        for i in range(_PAD):
            padded[i] = padded[n + i]
            padded[n + _PAD + i] = padded[_PAD + i]


@inner(reorder=True)
def _clipped_mean(values: Array, count: int) -> float:
    """The mean of `count` positive values among zeros, with the large ones clipped to three times it."""
    mean = _HUGE
    for _ in range(3):
        limit, total = 3 * mean, 0.0
        for i in range(len(values)):
            total += values[i] if values[i] < limit else limit
        mean = total / count
    return mean


@inner(reorder=True)
def _weigh(sigma: Array, weight: Array, floor: float) -> float:
    """Weights relative to a typical point, and that point's stated error (0 if none is stated)."""
    stated = 0
    for i in range(len(sigma)):
        stated += sigma[i] > 0
    typical = _clipped_mean(sigma, stated) if stated else 0.0
    for i in range(len(sigma)):
        ratio = sigma[i] / typical if sigma[i] > 0 else 1.0
        weight[i] = (1 + floor) / (min(ratio, 1e6) ** 2 + floor)
    return typical


@inner(reorder=True)
def _remove_spikes(level: Array, weight: Array, scratch: Array, tuning: Tuning) -> float:
    """Zero the weight of lone outliers, and return the point-to-point scatter. `level` is padded."""
    n = len(weight)
    for i in range(n):
        scratch[i] = abs(level[i + _PAD] - 0.5 * (level[i + _PAD - 1] + level[i + _PAD + 1])) * np.sqrt(weight[i])
    scatter = 1.05 * _clipped_mean(scratch[:n], n)
    for i in range(n):
        if scratch[i] <= tuning.spike_sigmas * scatter:
            continue
        left, here, right = level[i + _PAD - 1], level[i + _PAD], level[i + _PAD + 1]
        sign = 1.0 if here > left else -1.0
        excess = min(sign * (here - left), sign * (here - right))
        # The neighbours of an eclipse's deepest point lean towards it; those of a spike do not.
        lean = sign * (left - level[i + _PAD - 2] + right - level[i + _PAD + 2])
        alone = lean < max(tuning.lean_sigmas * scatter, tuning.lean_share * excess)
        if alone and excess * np.sqrt(weight[i]) > tuning.spike_sigmas * scatter:
            weight[i] = 0.0
    return scatter


@inner()
def _remove_flashes(phase: Array, level: Array, weight: Array, scatter: float, scratch: Array, tuning: Tuning) -> None:
    """Zero the weight of up to four bright points among ordinary ones: one bad night, and never an eclipse."""
    before, middle, after = level, level[_PAD:], level[2 * _PAD :]
    start, end = phase, phase[2 * _PAD :]
    for i in range(len(weight)):  # Apart from the search, so that it vectorises.
        span = end[i] - start[i]
        height = min(middle[i] - before[i], middle[i] - after[i])
        scratch[i] = height if span + (span < 0) <= tuning.flash_span else 0.0
    least = tuning.flash_sigmas * scatter
    for i in range(len(weight)):
        if scratch[i] <= least:
            continue
        here, last = middle[i], i + 2 * _PAD
        low = here
        for j in range(i, last + 1):
            low = min(low, level[j])
        raised = 0
        for j in range(i, last + 1):
            raised += level[j] > low + (here - low) / 3
        if raised <= _PAD:
            weight[i] = 0.0


@inner(reorder=True)
def _measure_gaps(phase: Array, harmless: float) -> tuple[float, float]:
    """The share of the cycle far from any point, and the sum of cubed gaps that bounds what interpolation invents."""
    wrap = phase[0] + 1 - phase[-1]
    missing, cubed = max(wrap - harmless, 0.0), wrap**3
    for i in range(len(phase) - 1):
        gap = phase[i + 1] - phase[i]
        missing += gap - harmless if gap > harmless else 0.0
        cubed += gap * gap * gap
    return missing, cubed


@inner(reorder=True)
def _moments(level: Array, weight: Array) -> tuple[float, float]:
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
    """Starting the grid at this point makes the result independent of where phase zero was. `level` is padded."""
    best, top = _PAD, level[_PAD]
    for i in range(_PAD + 1, _PAD + n):
        if level[i] >= top and (level[i] > top or level[i + 1] > level[best + 1]):
            best, top = i, level[i]
    return best - _PAD


@inner(reorder=True)
def _smooth(
    position: Array, level: Array, weight: Array, reach: float, least_support: float, grid: _Grid, shape: Array
) -> float:
    """Kernel-average the points around the wrap into `shape`. Leaves each bin's weight in `grid.support`."""
    bins = len(shape)
    half = int(reach)
    for row in (grid.weight, grid.level, grid.support, grid.summed):
        row[:] = 0
    binned_weight, binned_level = grid.weight[half:], grid.level[half:]
    for i in range(len(position)):
        lower = np.uint32(position[i])
        upper = np.uint32(lower + 1)
        share = weight[i] * (position[i] - lower)
        binned_weight[lower] += np.float32(weight[i] - share)
        binned_weight[upper] += np.float32(share)
        binned_level[lower] += np.float32((weight[i] - share) * level[i])
        binned_level[upper] += np.float32(share * level[i])
    for padded in (grid.weight, grid.level):
        padded[half] += padded[half + bins]
        for j in range(half):
            padded[j] = padded[j + bins]
            padded[half + bins + j] = padded[half + j]
    area = 0.0
    support, summed = grid.support, grid.summed
    for j in range(half + 1):
        tap = np.float32((1 - (j / reach) ** 2) ** 2 * (1.0 if j else 0.5))
        area += 2 * float(tap)
        weight_before, weight_after = grid.weight[half - j :], grid.weight[half + j :]
        level_before, level_after = grid.level[half - j :], grid.level[half + j :]
        for k in range(bins):
            support[k] += tap * (weight_before[k] + weight_after[k])
        for k in range(bins):
            summed[k] += tap * (level_before[k] + level_after[k])
    for k in range(bins):
        shape[k] = summed[k] / support[k] if support[k] > least_support else np.nan
    return area


@inner()
def _bridge(cycle: Array) -> int:
    """Replace NaN by straight lines around the wrap. Returns how many values were known."""
    n = len(cycle)
    known = 0
    for i in range(n):
        known += cycle[i] == cycle[i]
    if known in (0, n):
        return known
    last = n - 1
    while cycle[last] != cycle[last]:
        last -= 1
    start = cycle[last]
    last -= n
    for i in range(n):
        if cycle[i] == cycle[i]:
            for j in range(last + 1, i):
                cycle[j] = start + (cycle[i] - start) * (j - last) / (i - last)
            last, start = i, cycle[i]
    return known


@inner(reorder=True)
def _normalise(shape: Array) -> float:
    """Give `shape` zero mean and unit length, and return its former root mean square."""
    total = power = 0.0
    for k in range(len(shape)):
        total += shape[k]
    mean = np.float32(total / len(shape))
    for k in range(len(shape)):
        shape[k] -= mean
        power += shape[k] * shape[k]
    scale = np.float32(1 / np.sqrt(power))
    for k in range(len(shape)):
        shape[k] *= scale
    return np.sqrt(power / len(shape))


@inner(reorder=True)
def _residuals(
    position: Array, level: Array, weight: Array, shape: Array, support: Array, least_support: float, scatter: float
) -> tuple[float, float, float]:
    """Clipped squared residuals from the smooth curve, their degrees of freedom, and a bin's mean variance."""
    squares = freedom = variance = 0.0
    bins = len(shape)
    for i in range(len(position)):
        b = np.uint32(position[i] + 0.5)
        b = b if b < bins else np.uint32(0)
        squares += min(weight[i] * (level[i] - shape[b]) ** 2, 16 * scatter**2)
        freedom += max(1 - 1.3 * weight[i] / max(support[b], least_support), 0.0) * (weight[i] > 0)
    for k in range(bins):
        variance += np.float32(1) / (support[k] if support[k] > least_support else np.float32(least_support))
    return squares, freedom, variance / bins


@inner()
def _grid_points(
    points: _Points, n: int, spare: _Points, grid: _Grid, tuning: Tuning, shape: Array, measures: Array
) -> int:
    bins = len(shape)
    phase, level = points.phase[_PAD : _PAD + n], points.level[_PAD : _PAD + n]
    weight, position = spare.phase[:n], spare.level[:n]
    missing, measures[GAPS] = _measure_gaps(phase, tuning.harmless_gap)
    if missing > tuning.most_missing:
        return _PHASE_GAPS
    stated = _weigh(points.sigma[_PAD : _PAD + n], weight, tuning.error_floor)
    scatter = _remove_spikes(points.level, weight, position, tuning)
    if n > 8 * _PAD:
        _remove_flashes(points.phase, points.level, weight, scatter, position, tuning)
    mean, spread = _moments(level, weight)
    if not spread > max(1e-12 * abs(mean), 1 / _HUGE):
        return _FLAT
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
    area = _smooth(position, level, weight, reach, tuning.least_support, grid, shape)
    if _bridge(shape) < 3:
        return _PHASE_GAPS
    squares, freedom, variance = _residuals(position, level, weight, shape, grid.support, tuning.least_support, scatter)
    # Surveys misstate their errors by a factor of two or so; beyond three they are not believed.
    prior = min(max(stated, scatter / 3), 3 * scatter) if stated else scatter
    point_variance = (squares + tuning.prior_points * prior**2) / (freedom + tuning.prior_points)
    rms = _normalise(shape)
    measures[RMS] = rms * spread
    measures[SCATTER] = np.sqrt(point_variance) * spread
    measures[NOISE] = point_variance / rms**2 * variance * area / bins
    measures[NOISE_TERMS] = 0.76 * bins / area
    # Judged by the lesser scatter, so that sparse curves and overstated errors do not make a star flat.
    noise_power = measures[NOISE] * measures[NOISE_TERMS] * min(1.0, scatter**2 / max(point_variance, 1e-30))
    return _OK if rms > 1e-6 and tuning.min_signal * noise_power < 1 else _FLAT


@inner()
def _grid_values(values: Array, min_points: int, spare: _Points, shape: Array, measures: Array) -> int:
    """Resample an even cycle: by straight lines to a finer grid, by a triangular average to a coarser one."""
    n, bins = len(values), len(shape)
    cycle, bends = spare.phase[:n], spare.level[:n]
    for i in range(n):
        cycle[i] = values[i] if abs(values[i]) < _HUGE else np.nan
    known = _bridge(cycle)
    if known < min_points:
        return _TOO_FEW_POINTS
    if 2 * known < n:
        return _PHASE_GAPS
    bends[:] = 1.0
    mean, spread = _moments(cycle, bends)
    if not spread > max(1e-12 * abs(mean), 1 / _HUGE):
        return _FLAT
    reach = max(n / bins, 1.0)
    for k in range(bins):
        centre = k * n / bins
        total = area = 0.0
        for i in range(int(np.ceil(centre - reach)), int(centre + reach) + 1):
            tap = 1 - abs(i - centre) / reach
            total += tap * (cycle[i % n] - mean)
            area += tap
        shape[k] = total / area / spread
    rms = _normalise(shape)
    if not rms > 1e-6:
        return _FLAT
    for i in range(n):
        bends[i] = abs(cycle[i - 1] - 0.5 * (cycle[i - 2] + cycle[i])) / spread
    measures[NOISE] = (1.05 * _clipped_mean(bends, n) / rms) ** 2 / known
    measures[NOISE_TERMS] = 2 / 3 * min(n, bins)
    measures[ORIGIN] = measures[GAPS] = 0.0
    return _OK


@inner(allocates=True)
def _new_points(size: int) -> _Points:
    return _Points(np.empty(size), np.empty(size), np.empty(size))


@inner(allocates=True)
def _new_grid(size: int) -> _Grid:
    single = np.float32
    return _Grid(np.empty(size, single), np.empty(size, single), np.empty(size, single), np.empty(size, single))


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
    longest = 0
    for c in range(len(kind)):
        longest = max(longest, offsets[c + 1] - offsets[c])
    raw, points = _new_points(longest), _new_points(longest + 2 * _PAD)
    counts, order = np.empty(2 * longest + 2, np.uint32), np.empty(longest, np.uint32)
    grid = _new_grid(shapes.shape[1] * 3 // 2)
    for c in range(len(kind)):
        span = slice(offsets[c], offsets[c + 1])
        shape, in_magnitudes = shapes[c], False
        if kind[c] & IS_VALUES:
            reasons[c] = _grid_values(brightness[span], min_points, raw, shape, measures[c])
        elif kind[c] & IS_TIME and not period[c] > 0:
            reasons[c] = _NO_PERIOD
        else:
            n, in_magnitudes = _fold(axis[span], brightness[span], err[span], period[c], kind[c], raw)
            if n < min_points:
                reasons[c] = _TOO_FEW_POINTS
            else:
                _sort(raw, n, counts, order, points)
                reasons[c] = _grid_points(points, n, raw, grid, tuning, shape, measures[c])
        if reasons[c] != _OK:
            shape[:] = 0
            measures[c] = np.nan
        elif not in_magnitudes:
            measures[c, RMS] = np.nan

"""The scan for a large change of phase or of period: the best path through a table of misfits by time and by lag.

A *path* gives the lag, in cycles, by which the star runs late at each time. It is a straight line, but for one jump or
one bend. Running sums along each slope make the cost that of the table times the slopes, whatever the dates tried.
"""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.numerics.lanes import LANES, Lanes, if_greater, largest, load, store

LAGS = 2 * LANES
_SLOPES = np.sinh(np.linspace(-2.9, 2.9, 59))  # In cycles over the whole span. They are closest around zero.
_MOST_WITH_A_JUMP = 1.3
_MOST_MISFIT = 9.0  # In squared sigmas.


@inner(reorder=True, allocates=True)
def _misfits(points: Array, edges: Array, cycle: Array) -> tuple[Array, Array]:
    """Return a (stretches, 2 × LAGS) table of minus the log likelihood at each lag, and each stretch's mean time.

    Each row holds its lags twice over, so that it can be read from any shift.
    """
    table, times = np.zeros((len(edges) - 1, 2 * LAGS), np.float32), np.zeros(len(edges) - 1)
    fine = len(cycle) // LAGS
    backwards = np.empty((fine, 2 * LAGS), np.float32)
    for rest in range(fine):
        for place in range(2 * LAGS):
            backwards[rest, place] = cycle[(rest - place * fine) % len(cycle)]
    most = np.float32(1 / _MOST_MISFIT)
    for stretch in range(len(times)):
        row = table[stretch]
        for i in range(edges[stretch], edges[stretch + 1]):
            whole, rest = divmod(int((points[1, i] - np.floor(points[1, i])) * len(cycle) + 0.5) % len(cycle), fine)
            shape, level, share = backwards[rest, LAGS - whole :], np.float32(points[2, i]), np.float32(points[3, i])
            over, part = np.float32(1 / points[4, i]), np.float32(points[4, i] * points[5, i] / 2)
            for lag in range(LAGS):
                square = (level - share * shape[lag]) * (level - share * shape[lag]) * over
                row[lag] += part * square / (np.float32(1) + square * most)
            times[stretch] += points[0, i] / (edges[stretch + 1] - edges[stretch])
        for lag in range(LAGS):
            row[LAGS + lag] = row[lag]
    return table, times


@inner()
def _lowest(values: Array) -> int:
    place = 0
    for lag in range(1, LAGS):
        place = lag if values[lag] < values[place] else place
    return place


@inner()
def _least(values: Array, start: int) -> float:
    """Return the least of the `LAGS` values from `start` on."""
    one, other = load(values, start), load(values, start + LANES)
    return -largest(0 - if_greater(one, other, other, one))


@inner()
def _keep_lower(values: Lanes, slope: float, lowest: Array, slopes: Array, start: int) -> None:
    so_far = load(lowest, start)
    store(lowest, start, if_greater(so_far, values, values, so_far))
    store(slopes, start, if_greater(so_far, values, slope, load(slopes, start)))


@inner()
def _lags_in(cycles: float) -> int:
    return int(np.floor(cycles * LAGS + 0.5)) % LAGS


@compiled(reorder=True)
def best_paths(points: Array, edges: Array, is_date: Array, cycle: Array) -> Array:
    """Return a (2, 5) array, with a row for the best path with a jump, and one for the best with a bend.

    Each has its gain over the best straight path, its date, its lag at time zero, its slope, and the jump in its lag or
    in its slope. `points` has rows of time, cycles, level about the mean, share, variance and weight. `edges` are the
    rows at which stretches begin, `is_date` says at which a change may, and `cycle` is the shape at even phases.
    """
    table, times = _misfits(points, edges, cycle)
    count, span = len(times), points[0, -1] - points[0, 0]
    early, late = np.empty((count + 1, 2 * LAGS), np.float32), np.empty(LAGS, np.float32)
    # By side, date and the lag at that date: the least misfit of a straight path on that side, and its slope.
    sides, slopes = np.full((2, count, LAGS), np.inf, np.float32), np.zeros((2, count, LAGS), np.float32)
    found, straight, jumping, bending = np.zeros((2, 5)), np.inf, np.inf, np.inf
    for cycles in _SLOPES:
        slope = cycles / span
        early[0] = 0
        for stretch in range(count):
            row, shifted = stretch * 2 * LAGS, _lags_in(slope * times[stretch])
            for lag in range(row, row + LAGS, LANES):
                total = load(early, lag) + load(table, lag + shifted)
                store(early, lag + 2 * LAGS, total)
                store(early, lag + 3 * LAGS, total)
        whole = count * 2 * LAGS
        straight = min(straight, _least(early, whole))
        for stretch in range(count):
            if not is_date[stretch]:
                continue
            row, date = stretch * 2 * LAGS, points[0, edges[stretch]]
            shift = _lags_in(-slope * date)
            for lag in range(0, LAGS, LANES):
                before = load(early, row + shift + lag)
                after = load(early, whole + shift + lag) - before
                _keep_lower(before, slope, sides, slopes, stretch * LAGS + lag)
                _keep_lower(after, slope, sides, slopes, (count + stretch) * LAGS + lag)
                store(late, lag, load(early, whole + lag) - load(early, row + lag))
            misfit = _least(early, row) + _least(late, 0) if abs(cycles) < _MOST_WITH_A_JUMP else np.inf
            if misfit < jumping:
                first, last = _lowest(early[stretch]), _lowest(late)
                jumping, size = misfit, (last - first) / LAGS
                found[0, 1], found[0, 2], found[0, 3], found[0, 4] = date, first / LAGS, slope, size - np.rint(size)
    for stretch in range(count):
        for lag in range(LAGS):
            if sides[0, stretch, lag] + sides[1, stretch, lag] < bending:
                bending, date = sides[0, stretch, lag] + sides[1, stretch, lag], points[0, edges[stretch]]
                slope = slopes[0, stretch, lag]
                found[1, 1], found[1, 2], found[1, 3] = date, lag / LAGS - slope * date, slope
                found[1, 4] = slopes[1, stretch, lag] - slope
    found[0, 0], found[1, 0] = straight - jumping, straight - bending
    return found


def reference_gains(points: Array, edges: Array, is_date: Array, cycle: Array) -> tuple[float, float]:
    """Return the gains of the best jump and of the best bend of `best_paths`, in plain NumPy."""
    time, cycles, level, share, variance, weight = points
    lags, stretches = np.arange(LAGS), np.arange(len(edges) - 1)
    places = np.floor(cycles % 1 * len(cycle) + 0.5).astype(int)[:, None] - lags * (len(cycle) // LAGS)
    squares = (level[:, None] - share[:, None] * cycle[places % len(cycle)]) ** 2 / variance[:, None]
    table = np.add.reduceat((variance * weight / 2)[:, None] * squares / (1 + squares / _MOST_MISFIT), edges[:-1])
    times, slopes = np.add.reduceat(time, edges[:-1]) / np.diff(edges), _SLOPES / np.ptp(time)

    def shifted(sums: Array, by: Array) -> Array:
        return np.take_along_axis(sums, (lags + np.floor(by * LAGS + 0.5).astype(int)[..., None]) % LAGS, axis=-1)

    along = shifted(table[None, stretches], np.outer(slopes, times))  # By slope, stretch and the lag at time zero.
    whole = along.sum(axis=1, keepdims=True)
    early = (along.cumsum(axis=1) - along)[:, is_date]
    jumps = (early.min(axis=2) + (whole - early).min(axis=2))[np.abs(_SLOPES) < _MOST_WITH_A_JUMP]
    to_dates = -np.outer(slopes, time[edges[:-1]][is_date])
    bends = shifted(early, to_dates).min(axis=0) + shifted(whole - early, to_dates).min(axis=0)
    return whole.min() - jumps.min(), whole.min() - bends.min()

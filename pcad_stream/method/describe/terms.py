"""The formula that is fitted to a star, and where each of its numbers stands in one array of `values`.

    cycles = PHASE + FREQUENCY t + DRIFT t² + late (FREQUENCY_STEP (t - DATE) - LAG) + a modulation of phase
    wave   = shape(cycles) (1 + AMPLITUDE_TREND t + late AMPLITUDE_STEP + a modulation of amplitude)
    level  = the group's mean + TREND t + late MEAN_STEP + the band's share (wave + further modes)

`late` is 1 from DATE on, and 0 before it. The shape is a periodic cubic spline, whose knots need not be even.
"""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.points.series import FitPoints

PHASE, FREQUENCY, DRIFT, DATE, MEAN_STEP, AMPLITUDE_STEP, LAG, FREQUENCY_STEP, TREND, AMPLITUDE_TREND = range(10)
# The modulation's frequency, and then a cosine's and a sine's coefficient for the amplitude and for the phase.
MODULATION, MODULATED_AMPLITUDE, MODULATED_PHASE = 10, 11, 13
# A mode has its frequency, and then such a pair for each of these multiples of that and of the star's own frequency.
COMBINATIONS = ((1, 0), (1, 1), (1, -1), (2, 0), (1, 2))
FIRST_MODE, MODE_SIZE, MOST_MODES = 15, 1 + 2 * len(COMBINATIONS), 4
# The groups' means come next, then the bands' shares of the amplitude, and last a coefficient for each knot.
FIRST_MEAN = FIRST_MODE + MOST_MODES * MODE_SIZE
# These are the rows of what `evaluate` tells of each point. The slope is the wave's, for a cycle.
RESIDUAL, WAVE, SLOPE, CYCLES = range(4)
_TURN = 2 * np.pi


@inner(allocates=True)
def _wrapped(knots: Array) -> Array:
    """Return the knots, with three of the cycle before and four of the cycle after."""
    count, edges = len(knots), np.empty(len(knots) + 7)
    for k in range(count + 7):
        edges[k] = knots[(k - 3) % count] + (k - 3) // count
    return edges


@inner(reorder=True)
def _cubics(edges: Array, phase: float, weights: Array) -> int:
    """Fill the (2, 4) `weights` with four coefficients' parts in the shape and in its slope.

    Returns the first's place.
    """
    k, above = 3, len(edges) - 4
    while above - k > 1:
        middle = (k + above) // 2
        k, above = (middle, above) if edges[middle] <= phase else (k, middle)
    past, past_1, past_2 = phase - edges[k], phase - edges[k - 1], phase - edges[k - 2]
    until, until_1, until_2 = edges[k + 1] - phase, edges[k + 2] - phase, edges[k + 3] - phase
    # These are de Boor's steps, from lines to parabolas to cubics.
    fall, rise = until / ((until + past) * (until + past_1)), past / ((until + past) * (until_1 + past))
    first = until * fall / (until + past_2)
    second = (past_1 * fall + until_1 * rise) / (until_1 + past_1)
    third = past * rise / (until_2 + past)
    weights[0, 0], weights[0, 1] = until * first, past_2 * first + until_1 * second
    weights[0, 2], weights[0, 3] = past_1 * second + until_2 * third, past * third
    weights[1, 0], weights[1, 1] = -3 * first, 3 * (first - second)
    weights[1, 2], weights[1, 3] = 3 * (second - third), 3 * third
    return k - 3


@compiled(reorder=True)
def shape_at(knots: Array, coefficients: Array, cycles: Array) -> Array:
    """Return the (shapes, cycles) values of the splines whose `coefficients` are (shapes, knots)."""
    edges, weights, firsts = _wrapped(knots), np.empty((len(cycles), 2, 4)), np.empty(len(cycles), np.uint64)
    for i in range(len(cycles)):
        firsts[i] = _cubics(edges, cycles[i] - np.floor(cycles[i]), weights[i])
    shapes, around = np.zeros((len(coefficients), len(cycles))), np.empty(len(knots) + 3)
    for row in range(len(coefficients)):
        for k in range(len(around)):
            around[k] = coefficients[row, k % len(knots)]
        for i in range(len(cycles)):
            for a in range(4):
                shapes[row, i] += weights[i, 0, a] * around[firsts[i] + np.uint64(a)]
    return shapes


@inner(reorder=True)
def _turned(cycles: float) -> complex:
    angle = _TURN * (cycles - np.floor(cycles))
    return complex(np.cos(angle), np.sin(angle))


@inner(reorder=True)
def _add_mode(values: Array, at: int, time: float, main: complex, share: float, column: Array, row: Array) -> float:
    """Return the level at one time of the mode whose frequency is `values[at]`, and put its derivatives in `row`."""
    further, level, by_frequency = _turned(values[at] * time), 0.0, 0.0
    turns = (further, further * main, further * main.conjugate(), further * further, further * main * main)
    for n in range(len(turns)):
        turn, cosine, sine = turns[n], values[at + 1 + 2 * n], values[at + 2 + 2 * n]
        level += cosine * turn.real + sine * turn.imag
        by_frequency += COMBINATIONS[n][0] * (sine * turn.real - cosine * turn.imag)
        row[column[at + 1 + 2 * n]], row[column[at + 2 + 2 * n]] = share * turn.real, share * turn.imag
    row[column[at]] = share * _TURN * time * by_frequency
    return level


@compiled(reorder=True)
def evaluate(points: FitPoints, knots: Array, values: Array, bands: int, column: Array, jacobian: Array) -> Array:
    """Return a (4, points) array, whose rows are RESIDUAL, WAVE, SLOPE and CYCLES.

    `jacobian` has a row for each point. The level's derivative by `values[j]` is written to its column `column[j]`.
    """
    edges, weights, evaluated = _wrapped(knots), np.empty((2, 4)), np.empty((4, len(points.time)))
    first_knot = len(values) - len(knots)
    for i in range(len(points.time)):
        time, row, of_share = points.time[i], jacobian[i], first_knot - bands + points.band[i]
        row[:] = 0
        late, share = np.float64(time >= values[DATE]), values[of_share]
        turn = _turned(values[MODULATION] * time) if values[MODULATION] else 0j
        swell = complex(values[MODULATED_AMPLITUDE], -values[MODULATED_AMPLITUDE + 1]) * turn
        sway = complex(values[MODULATED_PHASE], -values[MODULATED_PHASE + 1]) * turn
        cycles = values[PHASE] + (values[FREQUENCY] + values[DRIFT] * time) * time + sway.real
        cycles += late * (values[FREQUENCY_STEP] * (time - values[DATE]) - values[LAG])
        factor = 1 + values[AMPLITUDE_TREND] * time + late * values[AMPLITUDE_STEP] + swell.real

        first, shape, slope = _cubics(edges, cycles - np.floor(cycles), weights), 0.0, 0.0
        for a in range(4):
            k = first_knot + first + a - len(knots) * (first + a >= len(knots))
            shape, slope = shape + weights[0, a] * values[k], slope + weights[1, a] * values[k]
            row[column[k]] = share * factor * weights[0, a]
        varying, slope = factor * shape, share * factor * slope
        if values[FIRST_MODE]:
            main = _turned(cycles)
            for at in range(FIRST_MODE, FIRST_MEAN, MODE_SIZE):
                varying += _add_mode(values, at, time, main, share, column, row) if values[at] else 0.0

        row[column[PHASE]], row[column[FREQUENCY]], row[column[DRIFT]] = slope, slope * time, slope * time * time
        row[column[DATE]], row[column[TREND]] = -late * slope * values[FREQUENCY_STEP], time
        row[column[AMPLITUDE_TREND]] = time * share * shape
        row[column[MEAN_STEP]], row[column[AMPLITUDE_STEP]] = late, late * share * shape
        row[column[LAG]], row[column[FREQUENCY_STEP]] = -late * slope, late * slope * (time - values[DATE])
        row[column[MODULATION]] = -_TURN * time * (share * shape * swell.imag + slope * sway.imag)
        for at, pattern in ((MODULATED_AMPLITUDE, share * shape), (MODULATED_PHASE, slope)):
            row[column[at]], row[column[at + 1]] = pattern * turn.real, pattern * turn.imag
        row[column[FIRST_MEAN + points.group[i]]], row[column[of_share]] = 1.0, varying

        level = values[FIRST_MEAN + points.group[i]] + values[TREND] * time + late * values[MEAN_STEP] + share * varying
        evaluated[RESIDUAL, i], evaluated[WAVE, i] = points.level[i] - level, share * factor * shape
        evaluated[SLOPE, i], evaluated[CYCLES, i] = slope, cycles
    return evaluated


def reference_shape(knots: Array, coefficients: Array, cycles: Array) -> Array:
    """Return the values of one shape at the `cycles`, as `shape_at` does, by SciPy's spline."""
    from scipy.interpolate import BSpline

    edges = np.concatenate([knots[-3:] - 1, knots, knots[:4] + 1])
    return BSpline(edges, np.append(coefficients, coefficients[:3]), 3)(cycles % 1)


def reference_levels(points: FitPoints, knots: Array, values: Array, bands: int) -> Array:
    """Return the level that the formula gives each point, in plain NumPy."""
    time, late = points.time, points.time >= values[DATE]

    def sinusoid(at: int, cycles: Array) -> Array:
        return values[at] * np.cos(_TURN * cycles) + values[at + 1] * np.sin(_TURN * cycles)

    cycles = values[PHASE] + values[FREQUENCY] * time + values[DRIFT] * time**2
    cycles += late * (values[FREQUENCY_STEP] * (time - values[DATE]) - values[LAG])
    cycles += sinusoid(MODULATED_PHASE, values[MODULATION] * time)
    factor = 1 + values[AMPLITUDE_TREND] * time + late * values[AMPLITUDE_STEP]
    factor += sinusoid(MODULATED_AMPLITUDE, values[MODULATION] * time)
    varying = factor * reference_shape(knots, values[-len(knots) :], cycles)
    for at in range(FIRST_MODE, FIRST_MEAN, MODE_SIZE):
        for n, (further, main) in enumerate(COMBINATIONS):
            varying += sinusoid(at + 1 + 2 * n, further * values[at] * time + main * cycles)
    share = values[-len(knots) - bands :][points.band]
    return values[FIRST_MEAN + points.group] + values[TREND] * time + late * values[MEAN_STEP] + share * varying

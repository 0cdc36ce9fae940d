"""The spectrum of a long signal that is zero nearly everywhere, as a light curve is on a fine grid.

With `size` = `_ROWS` × `columns`, frequency `column` + `columns` × `row` is term `row` of a short FFT: that of the
signal turned by `column` and wrapped onto `_ROWS` samples. Turning costs only the samples that are not zero, the short
FFTs run side by side in the cache, and a real signal's second half of the columns mirrors its first.
"""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.numerics.fft import ROW, plan_for, read, times, transform, write
from pcad_stream.method.numerics.lanes import LANES, aligned, repeat, reverse, store

_ROWS = 256
_TWIDDLES, _ROW_OF_TERM = plan_for(_ROWS)


@inner()
def _wrap(samples: Array, ramps: Array, values: Array, block: Array) -> None:
    for row in range(_ROWS):
        write(block, row, (repeat(0.0), repeat(0.0)))
    for i in range(len(samples)):
        row = samples[i] % _ROWS
        turned, there = times(read(ramps, i), values[i]), read(block, row)
        write(block, row, (there[0] + turned[0], there[1] + turned[1]))


@inner()
def _unwrap(block: Array, first: int, columns: int, terms: int, power: Array) -> None:
    """Put the power of the columns from `first` on in its places, and in those of the columns that mirror them."""
    for term in range(terms):
        real, imag = read(block, _ROW_OF_TERM[term])
        store(power, term * columns + first, real * real + imag * imag)
        real, imag = read(block, _ROW_OF_TERM[_ROWS - 1 - term])
        store(power, (term + 1) * columns - first - (LANES - 1), reverse(real * real + imag * imag))


@compiled()
def power_of(samples: Array, values: Array, size: int, count: int) -> Array:
    """Return the squared FFT at the first `count` frequencies, of `size` samples that are zero but at `samples`.

    `size` is a multiple of `_ROWS`, and `count` is at most half of it.
    """
    columns = size // _ROWS
    terms = count // columns + 1
    power = aligned(terms * columns + 3 * LANES)[LANES:]  # With room on both sides for lanes that spill over.
    block, ramps = aligned(_ROWS * ROW), aligned(len(samples) * ROW)
    turned, steps = values.astype(np.complex128), np.empty(len(samples), np.complex128)
    for i in range(len(samples)):
        turn, steps[i] = np.exp(-2j * np.pi * samples[i] / size), 1
        for lane in range(LANES):
            ramps[i * ROW + lane], ramps[i * ROW + LANES + lane] = steps[i].real, steps[i].imag
            steps[i] *= turn
    # The last block is wanted for the middle column alone.
    for first in range(0, columns // 2 + 1, LANES):
        _wrap(samples, ramps, turned, block)
        transform(block, _TWIDDLES)
        _unwrap(block, first, columns, terms, power)
        for i in range(len(samples)):
            turned[i] *= steps[i]
    return power[:count]


def reference_power(samples: Array, values: Array, size: int) -> Array:
    return np.abs(np.fft.rfft(np.bincount(samples, values, size))) ** 2

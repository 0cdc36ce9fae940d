"""Design matrices for compiled least squares. Each has a row a point, and is padded to whole lanes of float64."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner
from pcad_stream.method.numerics.lanes import DOUBLES, aligned, load, repeat_double, store

_ROUNDING = 1.5 * 2.0**52  # A float64 this large has no fraction, so adding it rounds.
# These coefficients give sin(2πx) / x from x², to 1e-12 within half a cycle. The highest power comes first.
_SERIES = Chebyshev.interpolate(lambda square: 2 * np.pi * np.sinc(2 * np.sqrt(square)), 8, [0, 0.25])
_SINE = tuple(_SERIES.convert(kind=Polynomial).coef[::-1].tolist())


@inner(allocates=True)
def padded_zeros(rows: int, columns: int) -> Array:
    """Return an aligned float64 matrix of zeros, with its columns rounded up to whole lanes."""
    width = -(-columns // DOUBLES) * DOUBLES
    buffer = aligned(2 * rows * width)
    buffer[:] = 0
    return buffer.view(np.float64).reshape(rows, width)


@inner()
def fill_waves(time: Array, waves: Array, design: Array) -> None:
    """Fill each column with a sine. `waves` has a row of their frequencies, and a row of their phases in cycles."""
    width = design.shape[1]
    for start in range(0, width, DOUBLES):
        frequency, phase = load(waves, start), load(waves, width + start)
        for point in range(len(time)):
            cycles = frequency * time[point] + phase
            cycles = cycles - ((cycles + _ROUNDING) - _ROUNDING)
            square, series = cycles * cycles, repeat_double(0.0)
            for coefficient in _SINE:
                series = series * square + coefficient
            store(design, point * width + start, series * cycles)


@inner()
def fill_products(design: Array, weight: Array, products: Array) -> None:
    """Fill the upper triangle of the padded square `products` with the weighted products of the first columns.

    Eight of its rows are summed at a time, so that the sums stay in registers.
    """
    width, size = design.shape[1], products.shape[1]
    for top in range(0, size, DOUBLES):
        for left in range(top, size, DOUBLES):
            a = b = c = d = e = f = g = h = repeat_double(0.0)
            for point in range(len(design)):
                column, by = load(design, point * width + left) * weight[point], design[point, top:]
                a, b, c, d = a + column * by[0], b + column * by[1], c + column * by[2], d + column * by[3]
                e, f, g, h = e + column * by[4], f + column * by[5], g + column * by[6], h + column * by[7]
            for row, sums in enumerate((a, b, c, d, e, f, g, h)):
                store(products, (top + row) * size + left, sums)


@inner(allocates=True)
def padded_square(size: int) -> Array:
    return padded_zeros(-(-size // DOUBLES) * DOUBLES, size)

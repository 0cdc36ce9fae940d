"""Short FFTs, `LANES` of them side by side. A library's works on one at a time, and cannot fill the CPU's vectors.

A block is flat, and has a row for each sample: the real parts of all the signals, then their imaginary parts.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner
from pcad_stream.method.numerics.lanes import LANES, Lanes, load, repeat, store

ROW = 2 * LANES
Complex = tuple[Lanes, Lanes]


class FftPlan(NamedTuple):
    twiddles: Array
    row_of: Array  # Where `transform` leaves each term.


@cache
def plan_for(size: int) -> FftPlan:
    """Return the plan for transforms of `size` samples, which must be a power of two."""
    quarterings, halvings = divmod(size.bit_length() - 1, 2)
    row_of = np.arange(size).reshape([4] * quarterings + [2] * halvings).T.ravel()
    return FftPlan(np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64), row_of.astype(np.uint32))


@inner()
def read(block: Array, row: int) -> Complex:
    return load(block, row * ROW), load(block, row * ROW + LANES)


@inner()
def write(block: Array, row: int, value: Complex) -> None:
    store(block, row * ROW, value[0])
    store(block, row * ROW + LANES, value[1])


@inner()
def times(value: Complex, factor: complex) -> Complex:
    real, imag = repeat(factor.real), repeat(factor.imag)
    return value[0] * real - value[1] * imag, value[0] * imag + value[1] * real


@inner()
def _butterfly(a: Complex, b: Complex, c: Complex, d: Complex) -> tuple[Complex, Complex, Complex, Complex]:
    even, even_apart = (a[0] + c[0], a[1] + c[1]), (a[0] - c[0], a[1] - c[1])
    odd, odd_apart = (b[0] + d[0], b[1] + d[1]), (b[0] - d[0], b[1] - d[1])
    return (
        (even[0] + odd[0], even[1] + odd[1]),
        (even_apart[0] + odd_apart[1], even_apart[1] - odd_apart[0]),
        (even[0] - odd[0], even[1] - odd[1]),
        (even_apart[0] - odd_apart[1], even_apart[1] + odd_apart[0]),
    )


@inner()
def transform(block: Array, twiddles: Array) -> None:
    """Replace a block's signals by their Fourier transforms, by decimation in frequency with radix four."""
    size = span = len(twiddles)
    turns = 1
    while span >= 4:
        step = span // 4
        for start in range(size // span):
            for j in range(step):
                a = start * span + j
                b, c, d = a + step, a + 2 * step, a + 3 * step
                first, second, third, fourth = _butterfly(
                    read(block, a), read(block, b), read(block, c), read(block, d)
                )
                if j:
                    second = times(second, twiddles[np.uint32(j * turns)])
                    third = times(third, twiddles[np.uint32(2 * j * turns)])
                    fourth = times(fourth, twiddles[np.uint32(3 * j * turns)])
                write(block, a, first)
                write(block, b, second)
                write(block, c, third)
                write(block, d, fourth)
        span, turns = step, 4 * turns
    for a in range(0, size if span == 2 else 0, 2):
        first, second = read(block, a), read(block, a + 1)
        write(block, a, (first[0] + second[0], first[1] + second[1]))
        write(block, a + 1, (first[0] - second[0], first[1] - second[1]))

"""Small symmetric systems, for compiled code, where a call to LAPACK would cost more than the work."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner


@inner()
def eliminate(matrix: Array, pivots: int, size: int) -> float:
    """Gauss's method on the first `pivots` of `size` rows, in the upper triangle. Returns their log determinant.

    The other rows are left as the Schur complement, and each pivot's row as it was when it was used.
    """
    product, logs = 1.0, 0.0
    for pivot in range(pivots):
        top = matrix[pivot]
        top[pivot] = max(top[pivot], 1e-12)
        inverse, product = 1 / top[pivot], product * top[pivot]
        if not 1e-100 < product < 1e100:  # One logarithm serves for many pivots.
            logs, product = logs + np.log(product), 1.0
        for row in range(pivot + 1, size):
            below, factor = matrix[row], top[row] * inverse
            for column in range(np.uint64(row), np.uint64(size)):
                below[column] -= factor * top[column]
    return logs + np.log(product)


@inner()
def invert(matrix: Array, size: int) -> None:
    """In place, by sweeping each pivot of a whole positive definite matrix."""
    for pivot in range(size):
        top = matrix[pivot]
        inverse = 1 / max(top[pivot], 1e-12)
        top[pivot] = 1.0
        for column in range(size):
            top[column] *= inverse
        for row in range(size):
            if row != pivot:
                below, factor = matrix[row], matrix[row, pivot]
                below[pivot] = 0.0
                for column in range(size):
                    below[column] -= factor * top[column]

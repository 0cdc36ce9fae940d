"""Small symmetric systems, for compiled code, where a call to LAPACK would cost more than the work."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner


@inner()
def eliminate(matrix: Array, pivots: int, size: int) -> float:
    """Eliminate the first `pivots` of `size` rows in the upper triangle, and return their log determinant.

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
    """Invert a whole positive definite matrix of even size in place, by sweeping each pivot."""
    count, one = np.uint64(size), np.uint64(1)
    for pivot in range(count):
        inverse = 1 / max(matrix[pivot, pivot], 1e-12)
        matrix[pivot, pivot] = 1.0
        for column in range(count):
            matrix[pivot, column] *= inverse
        for row in range(count):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0.0
                # Two at a time, since the rows are too short for a vectorised loop to pay for its checks.
                for column in range(np.uint64(0), count, np.uint64(2)):
                    left = matrix[row, column] - factor * matrix[pivot, column]
                    right = matrix[row, column + one] - factor * matrix[pivot, column + one]
                    matrix[row, column], matrix[row, column + one] = left, right

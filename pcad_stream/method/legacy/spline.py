"""Least squares with a periodic cubic spline, for compiled code.

A spline and not a Fourier series, since each visit touches four of its terms and a fit is therefore linear in both.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner

LEAST_KNOTS, MOST_KNOTS = 8, 64
SLIGHT_STIFFNESS = 0.003  # Keeps a spline tame across gaps in phase.
_BORDER, _RIGHT = 4, 7  # Columns of `Spline.normal`.


class Spline(NamedTuple):
    """The working arrays of one spline fit."""

    normal: Array  # A row a knot: its terms with itself and the next three, with the first three, and the right side.
    coefficients: Array
    stiffness: Array  # The penalty on the bend at each knot.
    bends: Array  # The size of each.
    doubt: Array  # The variance that the spline itself adds after each knot.
    knot: Array  # The first of each visit's four knots,
    after: Array  # how far it lies past the second,
    basis: Array  # and its weight on each, a row a knot.
    level: Array
    pull: Array
    residual: Array
    variance: Array


@inner(allocates=True)
def new_spline(visits: int) -> Spline:
    return Spline(
        np.empty((MOST_KNOTS + 3, _RIGHT + 1)),
        np.empty(MOST_KNOTS + 3),
        np.full(MOST_KNOTS, SLIGHT_STIFFNESS),
        np.empty(MOST_KNOTS + 1),
        np.empty(MOST_KNOTS),
        np.empty(visits, np.uint32),
        np.empty(visits),
        np.empty((4, visits)),
        np.empty(visits),
        np.empty(visits),
        np.empty(visits),
        np.empty(visits),
    )


@inner()
def cubics_at(after: float) -> tuple[float, float, float, float]:
    """Return the weights of four knots, at this share of the way from the second to the third."""
    before = 1 - after
    return (
        before * before * before * (1 / 6),
        2 / 3 - after * after * (1 - after / 2),
        2 / 3 - before * before * (1 - before / 2),
        after * after * after * (1 / 6),
    )


@inner()
def place(time: Array, frequency: float, knots: int, spline: Spline) -> None:
    knot, after, start = spline.knot, spline.after, time[0]
    for i in range(len(time)):
        cycles = (time[i] - start) * frequency
        position = (cycles - np.floor(cycles)) * knots if (cycles > 0) & (cycles < 1e15) else 0.0
        whole = min(np.floor(position), knots - 1.0)
        knot[i], after[i] = np.int32(whole), position - whole
    first, second, third, fourth = spline.basis[0], spline.basis[1], spline.basis[2], spline.basis[3]
    for i in range(len(time)):
        first[i], second[i], third[i], fourth[i] = cubics_at(after[i])


@inner(reorder=True)
def _add_up(n: int, knots: int, spline: Spline) -> None:
    """Sum the normal equations of a spline that does not close yet: its last three knots stand apart from its first."""
    normal, basis = spline.normal, spline.basis
    normal[: knots + 3] = 0
    for k in range(knots):
        stiffness = spline.stiffness[k]
        normal[k, 0] += stiffness + 1e-9
        normal[k, 1] -= 2 * stiffness
        normal[k, 2] += stiffness
        normal[k + 1, 0] += 4 * stiffness
        normal[k + 1, 1] -= 2 * stiffness
        normal[k + 2, 0] += stiffness
    for i in range(n):
        knot, pull, level = np.int64(spline.knot[i]), spline.pull[i], spline.level[i]
        cubics = (basis[0, i], basis[1, i], basis[2, i], basis[3, i])
        for a in range(4):
            share = pull * cubics[a]
            normal[knot + a, _RIGHT] += share * level
            for b in range(4):
                if b >= a:
                    normal[knot + a, b - a] += share * cubics[b]


@inner(reorder=True)
def _eliminate(knots: int, normal: Array) -> None:
    """Eliminate all but the first three knots and the last three, which close the cycle. The matrix stays banded."""
    for k in range(3):
        for step in range(3 - k, 4):
            normal[k + step, _BORDER + k], normal[k, step] = normal[k, step], 0.0
    for k in range(3, knots):
        row = normal[k]
        inverse = 1 / max(row[0], 1e-12)
        band, rest = (row[1], row[2], row[3]), (row[_BORDER], row[_BORDER + 1], row[_BORDER + 2], row[_RIGHT])
        row[0] = inverse
        for a in range(3):
            below, factor = normal[k + 1 + a], band[a] * inverse
            top, top_factor = normal[a], rest[a] * inverse
            for b in range(3):
                if b >= a:
                    below[b - a] -= factor * band[b]
                    top[b - a] -= top_factor * rest[b]
            for b in range(4):
                below[_BORDER + b] -= factor * rest[b]
            top[_RIGHT] -= top_factor * rest[3]


@inner()
def _closed(normal: Array, knots: int, a: int, b: int) -> float:
    """Return the term that joins two of the first three knots, which are the last three as well."""
    return normal[a, b - a] + normal[knots + a, b - a] + normal[knots + a, _BORDER + b] + normal[knots + b, _BORDER + a]


@inner(reorder=True)
def _close_cycle(knots: int, normal: Array) -> tuple[float, float, float]:
    """Return the first three coefficients, which are solved last because they close the cycle."""
    aa, ab, ac = _closed(normal, knots, 0, 0), _closed(normal, knots, 0, 1), _closed(normal, knots, 0, 2)
    bb, bc, cc = _closed(normal, knots, 1, 1), _closed(normal, knots, 1, 2), _closed(normal, knots, 2, 2)
    a, b, c = normal[0, _RIGHT], normal[1, _RIGHT], normal[2, _RIGHT]
    a, b, c = a + normal[knots, _RIGHT], b + normal[knots + 1, _RIGHT], c + normal[knots + 2, _RIGHT]
    over_aa = 1 / max(aa, 1e-12)
    bb, bc, b = bb - ab * ab * over_aa, bc - ab * ac * over_aa, b - ab * a * over_aa
    over_bb = 1 / max(bb, 1e-12)
    third = (c - ac * a * over_aa - bc * b * over_bb) / max(cc - ac * ac * over_aa - bc * bc * over_bb, 1e-12)
    second = (b - bc * third) * over_bb
    return (a - ab * second - ac * third) * over_aa, second, third


@inner(reorder=True)
def solve(n: int, knots: int, spline: Spline) -> None:
    """Fit the first `n` visits by penalised least squares, weighted by `spline.pull`, and fill in coefficients and
    residuals.
    """
    normal, coefficients = spline.normal, spline.coefficients
    _add_up(n, knots, spline)
    _eliminate(knots, normal)
    first, second, third = one_on, two_on, three_on = _close_cycle(knots, normal)
    coefficients[0], coefficients[1], coefficients[2] = first, second, third
    coefficients[knots], coefficients[knots + 1], coefficients[knots + 2] = first, second, third
    for k in range(knots - 1, 2, -1):
        row = normal[k]
        right = row[_RIGHT] - row[_BORDER] * first - row[_BORDER + 1] * second - row[_BORDER + 2] * third
        coefficients[k] = (right - row[3] * three_on - row[2] * two_on - row[1] * one_on) * row[0]
        one_on, two_on, three_on = coefficients[k], one_on, two_on
    subtract(0, n, spline)


@inner(reorder=True)
def subtract(first: int, last: int, spline: Spline) -> None:
    for i in range(max(first, 0), last):
        fitted, knot = 0.0, np.int64(spline.knot[i])
        for a in range(4):
            fitted += spline.basis[a, i] * spline.coefficients[knot + a]
        spline.residual[i] = spline.level[i] - fitted


def reference_design(phase: Array, knots: int) -> Array:
    """Return the (phases, knots) weights of the coefficients: a cubic B-spline of the distance around the cycle."""
    apart = np.abs((phase[:, None] * knots - np.arange(-1, knots - 1) + knots / 2) % knots - knots / 2)
    return (np.maximum(2 - apart, 0) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3) / 6


def reference_bends(coefficients: Array) -> Array:
    return coefficients - 2 * np.roll(coefficients, -1, axis=0) + np.roll(coefficients, -2, axis=0)


def reference_solve(design: Array, level: Array, pull: Array, stiffness: Array | float) -> Array:
    """Return the coefficients that `solve` finds, in plain NumPy."""
    bends = reference_bends(np.eye(design.shape[1]))
    return np.linalg.solve(design.T * pull @ design + bends.T * stiffness @ bends, design.T @ (pull * level))

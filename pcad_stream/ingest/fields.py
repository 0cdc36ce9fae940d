"""Bringing a star's points from overlapping fields to one level. Each of ZTF's has its own reference and zero point."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array

_USUAL_OFFSET, _LARGEST_OFFSET = 0.05, 0.1  # Magnitudes. Whatever goes beyond the second is the star's own doing.
_MOST_HARMONICS, _POINTS_A_HARMONIC = 10, 8
_RIDGE = 1e-3  # For each squared order. It keeps high harmonics from ringing in a gap.
_ROUNDS = 4


def levelled(mag: Array, field: Array, phase: Array) -> Array:
    """One band's magnitudes, as the field with the most points would give them."""
    if (field == field[:1]).all():
        return mag
    numbers, counts = np.unique(field, return_counts=True)
    is_of_other = field[:, None] == np.delete(numbers, counts.argmax())
    order = np.arange(1, np.clip(len(mag) // _POINTS_A_HARMONIC, 1, _MOST_HARMONICS) + 1)
    design = np.column_stack([is_of_other, np.ones(len(mag)), np.exp(2j * np.pi * np.outer(phase, order)).view(float)])
    about, weight, variance = mag - np.median(mag), np.ones(len(mag)), np.var(mag) / 10
    for _ in range(_ROUNDS):
        prior = np.concatenate(
            [[variance / _USUAL_OFFSET**2] * is_of_other.shape[1], [0], _RIDGE * order.repeat(2) ** 2]
        )
        fit = np.linalg.lstsq(design.T * weight @ design + np.diag(prior), design.T @ (weight * about))[0]
        squares = (about - design @ fit) ** 2
        variance = 2.2 * np.median(squares) + 1e-8
        weight = 1 / (1 + squares / variance / 4)  # Eclipses and wild points count for little.
    return mag - is_of_other @ fit[: is_of_other.shape[1]].clip(-_LARGEST_OFFSET, _LARGEST_OFFSET)

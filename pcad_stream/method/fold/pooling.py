"""A star's bands as one curve: each band's mean is taken out, and it is divided by its share of the amplitude."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.fold.broad_fit import Fitted
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.bands import band_of_each_point
from pcad_stream.method.points.curve import IS_FLUX, Curve, CurveBatch, bands_of
from pcad_stream.units import MAGNITUDES_A_FRACTION

MOST_BANDS = 10  # So many colours, with the period and the amplitude, fill one block of the mixture.


def band_numbers(curves: Sequence[Curve], known: Sequence[str]) -> Array:
    """Return the index in `known` of every point's band, or -1. If `known` is empty, each star numbers its own."""
    if not known:
        return np.concatenate([np.empty(0, np.int64), *(_numbers([curve], _named_in(curve)) for curve in curves)])
    return _numbers(curves, known)


def _named_in(curve: Curve) -> list[str]:
    return bands_of(curve)[:MOST_BANDS] or [""]


def _numbers(curves: Sequence[Curve], known: Sequence[str]) -> Array:
    names = np.concatenate([np.empty(0, "U1"), *map(band_of_each_point, curves)])
    numbers = np.full(len(names), -1)
    for number, name in enumerate(known):
        numbers[names == name] = number
    return numbers


def pool(batch: CurveBatch, band: Array, fitted: Fitted) -> CurveBatch:
    """Put each star's bands on one scale. A point of band -1 becomes NaN; flux becomes magnitudes where it can."""
    star = np.repeat(np.arange(len(batch.kind)), np.diff(batch.offsets))
    is_flux, in_magnitudes = (batch.kind & IS_FLUX > 0)[star], fitted.in_magnitudes[star]
    is_seen = fitted.points > 0
    usual = (fitted.mean * is_seen).sum(axis=1) / is_seen.sum(axis=1).clip(1)
    with np.errstate(all="ignore"):
        level, err = np.where(is_flux, batch.brightness, -batch.brightness), batch.err.copy()
        if (converted := is_flux & in_magnitudes).any():
            err[converted] *= MAGNITUDES_A_FRACTION / level[converted]
            level[converted] = 2.5 * np.log10(level[converted])
        level = (level - fitted.mean[star, band]) / fitted.share[star, band]
        brightness = np.where(band < 0, np.nan, np.where(in_magnitudes, -level - usual[star], level))
        kind = np.where(fitted.in_magnitudes, batch.kind & ~np.uint8(IS_FLUX), batch.kind)
        return replace(batch, brightness=brightness, err=err / fitted.share[star, band], kind=kind)

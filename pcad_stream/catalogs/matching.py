"""Finding a star in a catalogue, by id or position. It is held as arrays, so that millions fit."""

import re
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pcad_stream.method.numerics.arrays import Array

_ARCSECOND = np.pi / 180 / 3600
SAME_STAR_ARCSECONDS = 60  # For two entries with one id.
_SAME_STAR = SAME_STAR_ARCSECONDS * _ARCSECOND
_GAPS = r"[_\s\xa0]+"


class StarIndex:
    def __init__(self, ids: Any | None, ra: Array, dec: Array, radius: float) -> None:
        """`ids` is an Arrow array of text, and `radius` is in arcseconds."""
        self.ra, self.dec, self._radius = ra, dec, radius * _ARCSECOND
        self._ids = None if ids is None else _Index(ids)

    def match(self, name: str, ra: float | None, dec: float | None) -> int | None:
        """The row with this id or, failing that, the nearest within the radius."""
        place = None if ra is None or dec is None or not np.isfinite(ra + dec) else _unit_vectors(ra, dec)
        for spelling in dict.fromkeys((name, re.sub(r"^(TIC|KIC|EPIC) ", "", name))):
            row = self._by_id(spelling)
            # Two catalogues may both count from one, so a match by id must not be far away.
            if row is not None and not (
                place is not None and self._distance(row, place) > max(_SAME_STAR, self._radius)
            ):
                return row
        if place is None or not len(self._placed):
            return None
        distance, nearest = self._tree.query(place, distance_upper_bound=self._radius)
        return int(self._placed[nearest]) if np.isfinite(distance) else None

    def _by_id(self, name: str) -> int | None:
        if self._ids is None:
            return None
        rows = self._ids.rows_of(name)
        if rows or name.isdecimal():
            return rows[0] if rows else None
        rows = self._loose_ids.rows_of(re.sub(_GAPS, " ", name.lower()))
        return rows[0] if len(rows) == 1 else None  # MU Cep is not mu Cep.

    @cached_property
    def _loose_ids(self) -> "_Index":
        assert self._ids
        return _Index(_loose(self._ids.texts))

    def _distance(self, row: int, place: Array) -> float:
        return float(np.linalg.norm(_unit_vectors(self.ra[row], self.dec[row]) - place))

    @cached_property
    def _placed(self) -> Array:
        return np.flatnonzero(np.isfinite(self.ra + self.dec))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(_unit_vectors(self.ra[self._placed], self.dec[self._placed]), balanced_tree=False)


class _Index:
    def __init__(self, texts: Any) -> None:
        self.texts = texts
        parts = [[hash(name) for name in texts[n : n + 2**16].to_pylist()] for n in range(0, len(texts), 2**16)]
        hashes = np.concatenate([np.empty(0, np.int64), *parts])
        self._order = np.argsort(hashes, kind="stable")
        self._hashes = hashes[self._order]

    def rows_of(self, name: str) -> list[int]:
        """The first two."""
        at = int(np.searchsorted(self._hashes, hash(name)))
        return [row for row in self._order[at : at + 2].tolist() if self.texts[row].as_py() == name]

    def with_two(self, periods: Array) -> str | None:
        """A name that is listed with different periods."""
        ordered = periods[self._order]
        differ = (np.diff(self._hashes) == 0) & (np.abs(np.diff(ordered)) > 1e-3 * ordered[1:])
        return next(filter(None, (self.texts[row].as_py() for row in self._order[1:][differ].tolist())), None)


def arcseconds_between(one: Any, others: Any) -> Any:
    """Each is an ra and a dec, and those of `others` may be arrays. It is exact only for small angles."""
    return np.linalg.norm(_unit_vectors(*others) - _unit_vectors(*one), axis=-1) / _ARCSECOND


def _loose(names: Any) -> Any:
    """Without case, underscores or repeated spaces."""
    return pc.replace_substring_regex(pc.utf8_lower(names), _GAPS, " ")


def _unit_vectors(ra: Any, dec: Any) -> Array:
    ra, dec = np.radians(ra), np.radians(dec)
    return np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]).T

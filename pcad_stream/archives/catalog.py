"""A catalogue of periods, held as arrays so that millions fit."""

import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pcad_stream.archives.containers import read_tables
from pcad_stream.archives.layout import best_column, find_column, plain_names
from pcad_stream.errors import UserError
from pcad_stream.method.arrays import Array

_ARCSECOND = np.pi / 180 / 3600
_SAME_STAR = 60 * _ARCSECOND


class Catalog:
    def __init__(self, path: Path, columns: Mapping[str, str], radius: float) -> None:
        self._radius = radius * _ARCSECOND
        try:
            self._load(path, columns)
        except ValueError as error:
            raise UserError(f"catalogue {path}: {error}") from None

    def __len__(self) -> int:
        return len(self.period)

    def _load(self, path: Path, given: Mapping[str, str]) -> None:
        [table] = read_tables(path, lambda table: False)
        if not table.has_header and len(table.columns) == 2:
            table.aliases = {"1": "id", "2": "period"}
        names = plain_names(table)
        found = {role: best_column(table, names, role) for role in ("id", "period", "ra", "dec")}
        found |= {role: find_column(table, name) for role, name in given.items()}
        if not found["period"]:
            raise ValueError("no period column; name it with --catalog-period-column")
        if not found["id"] and not (found["ra"] and found["dec"]):
            raise ValueError("no id column, and no ra and dec; name it with --catalog-id-column")
        period = table.days(found["period"])
        usable = (period > 0) & (period < np.inf)
        self.period = period[usable]
        self.ra, self.dec = (
            table.degrees(column, role == "ra")[usable] if (column := found[role]) else np.full(len(self), np.nan)
            for role in ("ra", "dec")
        )
        self._ids = table.texts(found["id"]).filter(usable) if found["id"] else None
        if self._ids is not None:
            self._index(self._ids)

    def _index(self, ids: Any) -> None:
        hashes = np.concatenate(
            [[hash(name) for name in ids[n : n + 2**16].to_pylist()] for n in range(0, len(ids), 2**16)] or [[]]
        )
        self._order = np.argsort(hashes, kind="stable")
        self._hashes = hashes[self._order]
        periods = self.period[self._order]
        for row in self._order[1:][(np.diff(self._hashes) == 0) & (np.abs(np.diff(periods)) > 1e-3 * periods[1:])]:
            if name := ids[row].as_py():
                raise ValueError(f"{name!r} is listed with two different periods")

    def name(self, row: int) -> str:
        return (self._ids is not None and self._ids[row].as_py()) or f"J{self.ra[row]:09.5f}{self.dec[row]:+09.5f}"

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
        at = int(np.searchsorted(self._hashes, hash(name)))
        return int(self._order[at]) if at < len(self) and self._ids[self._order[at]].as_py() == name else None

    def _distance(self, row: int, place: Array) -> float:
        return float(np.linalg.norm(_unit_vectors(self.ra[row], self.dec[row]) - place))

    @cached_property
    def _placed(self) -> Array:
        return np.flatnonzero(np.isfinite(self.ra + self.dec))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(_unit_vectors(self.ra[self._placed], self.dec[self._placed]), balanced_tree=False)


def _unit_vectors(ra: Any, dec: Any) -> Array:
    ra, dec = np.radians(ra), np.radians(dec)
    return np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]).T

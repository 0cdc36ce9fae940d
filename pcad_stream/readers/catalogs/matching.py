"""Finding a star in a catalogue, by id or position. Both indexes are sorted numbers, so that millions fit."""

import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pcad_stream.formats.sky_cells import cells_near, cells_of
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.readers.catalogs.spool import Spool

_ARCSECOND = np.pi / 180 / 3600
SAME_STAR_ARCSECONDS = 60  # For two entries with one id.
_AT_ONCE = 2**14  # Rows. Another thread may be waiting for its turn.
_MOST_NAMESAKES = 16  # That are compared. A placeholder may be the id of millions.
_ROW_BITS = 31


class StarIndex:
    def __init__(self, ids: Any | None, ra: Array, dec: Array, radius: float) -> None:
        """Index the stars. `ids` is an Arrow array of text, positions are in degrees, and `radius` is in arcseconds."""
        self.ra, self.dec, self._radius = ra, dec, radius
        self._by_id = None if ids is None else IdIndex(ids)
        self._by_cell = _RowsByCode(len(ra), self._cells)

    def match(self, name: str, ra: float | None, dec: float | None) -> int | None:
        """Return the row with this id or, failing that, the nearest within the radius."""
        found = self.locate(name, ra, dec)
        return found and found[0]

    def locate(self, name: str, ra: float | None, dec: float | None) -> tuple[int, float] | None:
        """Return the row that `match` does, and how many arcseconds away it is, which is zero if it has this id."""
        place = None if ra is None or dec is None or not np.isfinite(ra + dec) else (ra, dec)
        for spelling in dict.fromkeys((name, re.sub(r"^(TIC|KIC|EPIC) ", "", name))):
            for row in self._by_id.rows_like(spelling) if self._by_id else ():
                # Two catalogues may both count from one, so a match by id must not be far away.
                if not (place and self._distances(place, row) > max(SAME_STAR_ARCSECONDS, self._radius)):
                    return row, 0.0
        rows = (
            [row for run in cells_near(*place, self._radius / 3600) for row in self._by_cell.rows(run)] if place else []
        )
        if not rows:
            return None
        distance, nearest = min(zip(self._distances(place, rows).tolist(), rows, strict=True))
        return (nearest, distance) if distance <= self._radius else None

    def _distances(self, place: Any, rows: Any) -> Any:
        return arcseconds_between(place, (self.ra[rows], self.dec[rows]))

    def _cells(self, rows: slice) -> Array:
        ra, dec = self.ra[rows], self.dec[rows]
        return np.where(np.isfinite(ra + dec), cells_of(np.nan_to_num(ra), np.nan_to_num(dec)), -1)


class IdIndex:
    def __init__(self, ids: Any) -> None:
        self._ids = ids
        self._by_checksum = _RowsByCode(len(ids), self._checksums)

    def rows_like(self, name: str) -> list[int]:
        """Return the rows with this id, or else the only one that differs just in case, underscores or spaces."""
        code = _checksum(name)
        rows = self._by_checksum.rows(range(code, code + 1), _MOST_NAMESAKES) if code >= 0 else []
        written = {row: self._ids[row].as_py() for row in rows}
        alike = [row for row in rows if _loose(written[row]) == _loose(name)]
        return [row for row in alike if written[row] == name] or alike * (len(alike) == 1)  # MU Cep is not mu Cep.

    def namesakes(self) -> Iterator[tuple[Array, Array]]:
        """Yield the pairs of rows that have the same id, as arrays of the earlier and the later rows."""
        for earlier, later in self._by_checksum.neighbours():
            one, other = (self._ids.take(rows).to_numpy(zero_copy_only=False) for rows in (earlier, later))
            yield earlier[one == other], later[one == other]

    def _checksums(self, rows: slice) -> Array:
        return np.array(list(map(_checksum, self._ids[rows].to_numpy(zero_copy_only=False))))


class _RowsByCode:
    """An index of rows by a code of 32 bits, or -1 for none. Code and row are packed into one number, and sorted."""

    def __init__(self, count: int, codes_of: Callable[[slice], Array]) -> None:
        keys = Spool(np.int64)
        for start in range(0, count, _AT_ONCE):
            codes = codes_of(slice(start, start + _AT_ONCE))
            keys.extend((codes << _ROW_BITS | np.arange(start, start + len(codes)))[codes >= 0])
        self._keys = keys.finish()
        self._keys.sort()

    def rows(self, codes: range, most: int | None = None) -> list[int]:
        start, stop = self._keys.searchsorted(((codes.start << _ROW_BITS) - 1, (codes.stop << _ROW_BITS) - 1), "right")
        return [key % 2**_ROW_BITS for key in self._keys[start:stop][:most].tolist()]

    def neighbours(self) -> Iterator[tuple[Array, Array]]:
        """Yield arrays of the rows that share their code with the next, and of those next rows."""
        for start in range(0, len(self._keys), _AT_ONCE):
            codes, rows = np.divmod(self._keys[start : start + _AT_ONCE + 1], 2**_ROW_BITS)
            is_shared = codes[1:] == codes[:-1]
            yield rows[:-1][is_shared], rows[1:][is_shared]


def arcseconds_between(one: Any, others: Any) -> Any:
    """Return the angle between positions, each an ra and a dec in degrees. It is exact only for small angles."""
    (ra, dec), (other_ra, other_dec) = np.radians(one), np.radians(others)
    across = np.cos(dec) * np.cos(other_dec) * np.sin((other_ra - ra) / 2) ** 2
    return 2 * np.sqrt(np.sin((other_dec - dec) / 2) ** 2 + across) / _ARCSECOND


def _checksum(name: str) -> int:
    return zlib.crc32(_loose(name).encode(errors="replace")) if name else -1


def _loose(name: str) -> str:
    """Return a name without its case, underscores or repeated spaces."""
    return " ".join(name.lower().replace("_", " ").split())

"""The curves in a list of files, read once if they fit in memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Generic, TypeVar

from pcad_stream.batch.notes import Notes, Teller
from pcad_stream.errors import UserError
from pcad_stream.formats.curve_message import NO_PERIOD
from pcad_stream.formats.os_text import legible
from pcad_stream.method.points.curve import Curve, points_in
from pcad_stream.readers.archives.one_star import one_star
from pcad_stream.readers.archives.options import Reading, ReadOptions
from pcad_stream.readers.archives.read import read_files, with_periods
from pcad_stream.scoring.progress import SILENT, Watcher
from pcad_stream.scoring.train import JOINT_ADVICE

_POINTS_KEPT = 8_000_000
_T = TypeVar("_T")


class Kept(Generic[_T]):
    """What a first pass saw, for a second. An input too large for this must be read again."""

    def __init__(self) -> None:
        self.items: list[_T] | None = []
        self._points = 0

    def add(self, item: _T, points: int) -> None:
        self._points += points
        if self._points > _POINTS_KEPT:
            self.items = None
        if self.items is not None:
            self.items.append(item)


class Inputs:
    """A command's input files. Reading reports what cannot be read and goes on, and fails only if nothing can be."""

    def __init__(self, paths: Sequence[str], options: ReadOptions, any_band: bool, watcher: Watcher) -> None:
        self.paths, self.options, self.watcher = paths, options, watcher
        self.any_band = any_band or options.joint
        self._teller: Teller | None = None
        self._kept: Kept[Curve] | None = None

    @property
    def title(self) -> str:
        names = [legible(Path(path).name or path) for path in self.paths[:3]]
        return ", ".join([*names, "..."] if len(self.paths) > 3 else names)

    def readings(self) -> Iterator[Reading]:
        return with_periods(self._read(), self.options)

    def curves(self) -> Iterator[Curve]:
        return iter(self._kept.items) if self._kept and self._kept.items else self._foldable(self.readings())

    def star(self, name: str, to_barycentre: bool = True) -> Curve:
        """Return all of one star's points, of every file and band, with its period. No other star's period is searched
        for.

        A model must judge the times that `rank` would give it, so `to_barycentre` can leave them where they are.
        """
        options = replace(self.options, joint=True, as_parts=True)
        parts = [reading for reading in self._read(options) if reading.curve.id == name]
        if not parts:
            raise UserError(f"there is no star {name!r} in the input; `pcad inspect` shows the ids")
        star = one_star(parts, options, self._warn, lambda text: self.watcher.note(f"pcad: {text}"), to_barycentre)
        if not star.period:
            raise UserError(f"{name!r} has no period: give --period, --catalog or --find-period")
        return star

    def keeping_curves(self) -> Iterator[Curve]:
        """Yield the curves, and keep them if they fit in memory, so that `curves` need not read them again."""
        kept: Kept[Curve] = Kept()
        for curve in self.curves():
            kept.add(curve, points_in(curve))
            yield curve
        self._kept = kept

    def of_one_band(self) -> Iterator[Curve]:
        """Yield the curves for one model: those of the commonest band, unless the user has chosen."""
        bands, readings = self._look_ahead()
        if len(bands) > 1 and not self.any_band:
            chosen = self.commonest(bands)
            readings = (reading for reading in readings if reading.curve.band == chosen)
        return self._foldable(with_periods(readings, self.options))

    def commonest(self, bands: Counter[str | None]) -> str | None:
        (chosen, _), *others = bands.most_common()
        if others:
            left = ", ".join(f"{count:,} of band {band}" for band, count in others)
            self.watcher.note(f"Using band {chosen}, the commonest, and leaving out {left}. See --band and --any-band.")
            self.watcher.note(JOINT_ADVICE)
        return chosen

    def teller(self) -> Teller:
        """Return what reports the problems of one pass over the files. After a whole pass, later ones are silent."""
        watcher = SILENT if self._teller and self._teller.has_finished else self.watcher
        band = f" of band {self.options.band}" if self.options.band else ""
        self._teller = Teller(watcher, if_none=f"no curves{band} in {', '.join(self.paths)}")
        return self._teller

    def check_foldable(self, is_any_foldable: bool) -> None:
        if not is_any_foldable and not self.options.searches:
            raise UserError(self.no_periods())

    def _look_ahead(self) -> tuple[Counter[str | None], Iterator[Reading]]:
        """Read until the band is known and some curve can be folded. Returns the bands so far, and every reading."""
        bands: Counter[str | None] = Counter()
        kept: Kept[Reading] = Kept()
        foldable = self.options.supplies_periods
        readings = self._read()
        with self.watcher.activity("Looking through the files") as progress:
            for reading in progress.counting(readings):
                curve = reading.curve
                kept.add(reading, points_in(curve))
                bands[curve.band] += 1
                foldable = foldable or curve.time is None or curve.period is not None
                if foldable and (self.any_band or self.options.band):
                    break
        if not foldable:
            raise UserError(self.no_periods())
        return bands, self._read() if kept.items is None else chain(kept.items, readings)

    def _warn(self, doubt: str) -> None:
        self.watcher.note(f"pcad: warning: {doubt}")

    def _read(self, options: ReadOptions | None = None) -> Iterator[Reading]:
        notes, teller = Notes(), self.teller()
        for reading in read_files(self.paths, options or self.options, notes.report):
            notes.see(reading)
            if notes.has_news:
                teller.catch_up(notes)
            yield reading
        teller.finish(notes)

    def _foldable(self, readings: Iterable[Reading]) -> Iterator[Curve]:
        """Yield the readings' curves, and fail at the end if not one could be folded."""
        foldable = False
        for reading in readings:
            foldable = foldable or reading.curve.period_source != NO_PERIOD
            yield reading.curve
        self.check_foldable(foldable)

    def no_periods(self) -> str:
        if self.options.catalog:
            return f"no star matches {self.options.catalog} by id or position; `pcad inspect` shows the ids"
        return "the curves have no periods: give --catalog, --period or --find-period"

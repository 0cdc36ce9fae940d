"""The curves in a list of files, read once if they fit in memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Generic, TypeVar

from pcad_stream.archives.options import Reading, ReadOptions
from pcad_stream.archives.read import read_files, with_periods
from pcad_stream.archives.sense import Warnings
from pcad_stream.errors import UserError
from pcad_stream.formats.curve_message import NO_PERIOD
from pcad_stream.method.curve import Curve, points_in
from pcad_stream.offline.watcher import Watcher

_PROBLEMS_SHOWN = 20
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
    """Reports what cannot be read and goes on; fails only if nothing can be."""

    def __init__(self, paths: Sequence[str], options: ReadOptions, any_band: bool, watcher: Watcher) -> None:
        self._paths, self._options, self._watcher = paths, options, watcher
        self.any_band = any_band
        self._reported = False

    @property
    def title(self) -> str:
        names = [Path(path).name or path for path in self._paths[:3]]
        return ", ".join([*names, "..."] if len(self._paths) > 3 else names)

    def readings(self) -> Iterator[Reading]:
        return with_periods(self._read(), self._options)

    def curves(self) -> Iterator[Curve]:
        return self._foldable(self.readings())

    def of_one_band(self) -> Iterator[Curve]:
        """For whatever feeds one model: the commonest band, unless the user has chosen."""
        bands, readings = self._look_ahead()
        if len(bands) > 1 and not self.any_band:
            (chosen, _), *others = bands.most_common()
            left = ", ".join(f"{count:,} of band {band}" for band, count in others)
            self._watcher.note(
                f"Using band {chosen}, the commonest, and leaving out {left}. See --band and --any-band."
            )
            readings = (reading for reading in readings if reading.curve.band == chosen)
        return self._foldable(with_periods(readings, self._options))

    def _look_ahead(self) -> tuple[Counter[str | None], Iterator[Reading]]:
        """Read until the band is known and some curve can be folded. Returns the bands so far, and every reading."""
        bands: Counter[str | None] = Counter()
        kept: Kept[Reading] = Kept()
        foldable = self._options.supplies_periods
        readings = self._read()
        with self._watcher.activity("Looking through the files") as progress:
            for reading in progress.counting(readings):
                curve = reading.curve
                kept.add(reading, points_in(curve))
                bands[curve.band] += 1
                foldable = foldable or curve.time is None or curve.period is not None
                if foldable and (self.any_band or self._options.band):
                    break
        if not foldable:
            raise UserError(self._no_periods())
        return bands, self._read() if kept.items is None else chain(kept.items, readings)

    def _read(self) -> Iterator[Reading]:
        problems: list[str] = []
        count = 0

        def report(problem: str) -> None:
            nonlocal count
            count += 1
            if count <= _PROBLEMS_SHOWN and not self._reported:
                problems.append(problem)

        found = False
        warnings = Warnings(lambda doubt: None if self._reported else self._watcher.note(f"pcad: warning: {doubt}"))
        for reading in read_files(self._paths, self._options, report):
            found = True
            while problems:
                self._watcher.note(f"pcad: skipped {problems.pop(0)}")
            warnings.see(reading)
            yield reading
        warnings.end()
        if not found:
            more = f" (and {count - 1} more problems)" if count > 1 else ""
            band = f" of band {self._options.band}" if self._options.band else ""
            raise UserError(problems[0] + more if problems else f"no curves{band} in {', '.join(self._paths)}")
        for problem in problems:
            self._watcher.note(f"pcad: skipped {problem}")
        if count > _PROBLEMS_SHOWN and not self._reported:
            self._watcher.note(f"pcad: skipped {count - _PROBLEMS_SHOWN} more")
        self._reported = True

    def _foldable(self, readings: Iterable[Reading]) -> Iterator[Curve]:
        """Fails at the end if not one curve could be folded."""
        foldable = False
        for reading in readings:
            foldable = foldable or reading.curve.period_source != NO_PERIOD
            yield reading.curve
        if not foldable and not self._options.find_period:
            raise UserError(self._no_periods())

    def _no_periods(self) -> str:
        if self._options.catalog:
            return f"no star matches {self._options.catalog} by id or position; `pcad inspect` shows the ids"
        return "the curves have no periods: give --catalog, --period or --find-period"

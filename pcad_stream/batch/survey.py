"""Passes over an archive of any size. One process, all the local cores and a cluster give the same result."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from pcad_stream.batch.catalogs import periods_of
from pcad_stream.batch.cluster import Cluster, code_version
from pcad_stream.batch.inputs import Inputs
from pcad_stream.batch.journal import Journal, Stage
from pcad_stream.batch.notes import Notes
from pcad_stream.batch.pool import in_processes
from pcad_stream.batch.rank import Ranking, RankingResults
from pcad_stream.batch.search import Found, Searching
from pcad_stream.batching import batches
from pcad_stream.errors import UserError
from pcad_stream.formats.curve_message import NO_PERIOD
from pcad_stream.formats.run_state import RunState
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.cores import available_cores
from pcad_stream.method.points.curve import Curve, points_in
from pcad_stream.readers.archives.options import Reading, ReadOptions
from pcad_stream.readers.archives.pieces import MOST_IN_A_ROW_GROUP, Piece, cut
from pcad_stream.readers.archives.read import read_paths, with_periods
from pcad_stream.readers.archives.recognise import check_name
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.readers.tables.paths import expand
from pcad_stream.readers.tables.remote import is_remote
from pcad_stream.scoring.train import Samples, Sampling

_T = TypeVar("_T")
_SEARCHED_AT_ONCE = 50  # Objects.
_SEARCHED_ONCE = 100 * 2**20  # Bytes of input that one process can hold, with its periods, from training to scoring.


class SurveyPass(Protocol[_T]):
    """What a pass does with the curves. It gathers them into a `_T` for each piece, and those are merged in order."""

    def warm_up(self) -> None: ...
    def blank(self, so_far: _T, number: int, /) -> _T: ...
    def wants(self, gathered: _T, curve: Curve, /) -> bool: ...
    def fill(self, gathered: _T, curves: Iterable[Curve], /) -> None: ...
    def pack(self, gathered: _T, /) -> tuple[_T, bytes | None]: ...
    def merge(self, gathered: _T, later: _T, /) -> None: ...


@dataclass
class _PassProgress(Generic[_T]):
    gathered: _T
    notes: Notes = field(default_factory=Notes)
    done: int = 0  # Pieces.


class SurveyRunner:
    def __init__(self, inputs: Inputs, cluster: Cluster | None = None, labels: Labels | None = None) -> None:
        """Cut the input into pieces. A model that is trained on them learns its classes from the `labels`."""
        self._type_of = labels.type_of if labels else None
        self._inputs, self._cluster, self._watcher = inputs, cluster, inputs.watcher
        self._options = options = inputs.options
        check_name(options.archive)
        paths = expand(inputs.paths, options.catalog)
        if cluster:  # A worker has its own working folder.
            paths = [path if is_remote(path) else Path(os.path.abspath(path)) for path in paths]
            self._options = replace(options, catalog=options.catalog and options.catalog.absolute())
        # A run may resume on a cluster of another size, and must find the same pieces.
        self._pieces = cut(paths, options, MOST_IN_A_ROW_GROUP if cluster else available_cores())
        self._is_split = bool(cluster) or (len(self._pieces) > 1 and available_cores() > 1)

    def new_state(self, options: Iterable[object], known: Path | None = None, model: str = "") -> RunState:
        """Return the state of a new run.

        The arguments are all that decides the result, besides the input and how it is read.
        """
        files = [path for piece in self._pieces for path in piece.sizes if not is_remote(path)]
        files += [path.absolute() for path in (self._options.catalog, known) if path]
        made_of = {
            "input": (self._pieces, [(path, (status := path.stat()).st_size, status.st_mtime_ns) for path in files]),
            "options": [self._options, self._inputs.any_band, *options],
            "model": model,
            "version of pcad-stream": code_version(),
        }
        checksums = {name: hashlib.sha256(repr(value).encode()).hexdigest() for name, value in made_of.items()}
        return RunState(made_of=checksums, pieces=len(self._pieces))

    def train(self, sampling: Sampling, journal: Journal | None = None) -> Model:
        """Train one model, on the commonest band."""
        samples = self._sample(sampling, self._inputs.of_one_band, journal)
        band = self._inputs.commonest(Counter({band or None: sample.seen for band, sample in samples.items()}))
        return sampling.fit(samples[band or ""], self._watcher, self._type_of)

    def train_each_band(self, sampling: Sampling, journal: Journal | None = None) -> dict[str, Model]:
        if journal and (models := journal.models):
            return models
        sizes = {path: size for piece in self._pieces for path, size in piece.sizes.items()}
        is_small = sum(sizes.values()) < _SEARCHED_ONCE and not any(map(is_remote, sizes))
        if self._options.find_period and not self._cluster and is_small:
            self._is_split = False
        samples = self._sample(sampling, self._inputs.keeping_curves, journal)
        models = sampling.fit_each(samples, self._watcher, self._type_of)
        if journal:
            journal.record_models(models)
        return models

    def rank(self, ranking: Ranking, journal: Journal | None = None) -> RankingResults:
        return self._in_parts(ranking, "scoring", _PassProgress[RankingResults], RankingResults(), journal)

    def search(self, searching: Searching, journal: Journal | None = None) -> Found:
        if self._is_split or available_cores() == 1:
            return self._in_parts(searching, "searching", _PassProgress[Found], Found(), journal)
        # A search costs far more than reading does, so what cannot be read in pieces is shared out afterwards.
        with self._watcher.activity("Reading") as activity:
            shares = list(batches(activity.counting(self._inputs.curves()), points_in, _SEARCHED_AT_ONCE))
        found = Found()
        with self._watcher.activity("Searching") as activity:
            searching.warm_up()
            for rows in in_processes(searching.rows_of, shares, len(shares)):
                found.rows.append(rows)
                activity.advance(len(rows), len(found.rows) / len(shares))
        return found

    def _in_parts(
        self, job: SurveyPass[_T], stage: Stage, kind: type[_PassProgress[_T]], blank: _T, journal: Journal | None
    ) -> _T:
        """Run or resume a job whose pieces each leave a part in the journal's folder."""
        if journal and (lost := journal.lost_parts()):
            self._watcher.note(f"pcad: {len(lost):,} of the parts are missing or damaged, and are made again")
            for number, (_, _, part) in zip(lost, self._map(job, blank, lost), strict=True):
                journal.write_part(number, part)
        saved = journal and journal.progress(stage, kind)
        return self._gather(job, stage, saved or _PassProgress(blank), self._inputs.curves, journal)

    def _sample(self, sampling: Sampling, curves: Callable[[], Iterable[Curve]], journal: Journal | None) -> Samples:
        saved = journal and journal.progress("sampling", _PassProgress[Samples])
        return self._gather(sampling, "sampling", saved or _PassProgress({}), curves, journal)

    def _gather(
        self,
        job: SurveyPass[_T],
        stage: Stage,
        progress: _PassProgress[_T],
        curves: Callable[[], Iterable[Curve]],
        journal: Journal | None,
    ) -> _T:
        """Run a job over the pieces that are not done yet, or over the `curves` if the work is not split."""
        if not self._is_split:
            whole = curves()
            with self._watcher.activity(stage.capitalize()) as activity:
                job.fill(progress.gathered, activity.counting(whole))
            return progress.gathered
        if progress.done:
            self._watcher.note(f"Resuming the {stage} after {progress.done:,} of {len(self._pieces):,} pieces.")
        teller, numbers = self._inputs.teller(), range(progress.done, len(self._pieces))
        with self._watcher.activity(stage.capitalize()) as activity:
            activity.advance(progress.notes.curves)
            for notes, gathered, part in self._map(job, progress.gathered, numbers):
                job.merge(progress.gathered, gathered)
                progress.notes.merge(notes)
                progress.done += 1
                teller.catch_up(progress.notes)
                activity.advance(notes.curves, progress.done / len(self._pieces))
                if progress.done == 1 and len(self._pieces) > 1 and notes.curves and not notes.is_any_foldable:
                    self._watcher.note(f"pcad: warning: so far, {self._inputs.no_periods()}")
                if journal and part:
                    journal.write_part(progress.done - 1, part)
                # A run that may yet fail for want of periods must not stand in the way of its corrected command.
                if journal and progress.notes.is_any_foldable:
                    journal.record(stage, progress, now=progress.done == len(self._pieces))
        teller.finish(progress.notes)
        self._inputs.check_foldable(progress.notes.is_any_foldable)
        return progress.gathered

    def _map(self, job: SurveyPass[_T], so_far: _T, numbers: range | list[int]) -> Iterator[tuple[Notes, _T, Any]]:
        work = partial(_work, job, self._options)
        tasks = ((self._pieces[number], job.blank(so_far, number)) for number in numbers)
        if self._cluster:
            return self._cluster.map(work, tasks, gently=isinstance(job, Sampling))
        periods_of(self._options)
        job.warm_up()
        return in_processes(work, tasks, len(numbers))


def _work(job: SurveyPass[_T], options: ReadOptions, task: tuple[Piece, _T]) -> tuple[Notes, _T, bytes | None]:
    piece, gathered = task
    notes = Notes(is_any_foldable=options.searches)  # A search that finds nothing is no mistake.

    def wanted() -> Iterator[Reading]:
        for reading in read_paths(piece.sizes, options, notes.report, piece.rows):
            notes.see(reading)
            if job.wants(gathered, reading.curve):
                yield reading

    def curves() -> Iterator[Curve]:
        for reading in with_periods(wanted(), options, periods_of(options)):
            if reading.curve.period_source != NO_PERIOD:
                notes.is_any_foldable = True
            yield reading.curve

    for path, size in piece.sizes.items():  # A file that is out of reach here is not a bad one to skip.
        if size:
            _check_size(path, size)
    job.fill(gathered, curves())
    return notes, *job.pack(gathered)


def _check_size(path: Path, size: int) -> None:
    with path.open("rb") as file:
        if file.seek(0, os.SEEK_END) != size:
            raise UserError(f"{path} is not the file that it was when the run began")

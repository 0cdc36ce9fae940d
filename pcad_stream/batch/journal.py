"""What lets a run on a cluster resume: its state, and any folder of parts. Only this process writes."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeVar

from pcad_stream.errors import UserError
from pcad_stream.formats import model_file, run_state
from pcad_stream.formats.atomic import check_takes_files, replacing
from pcad_stream.formats.run_state import STATE_NAME, RunState
from pcad_stream.method.model import Model

_T = TypeVar("_T")
Stage = Literal["sampling", "scoring", "searching"]
# With no underscore, so that reading the folder as Parquet fails rather than miss stars.
_UNFINISHED = "UNFINISHED"
_ADVICE = "This run has not finished. Repeat its `pcad` command to resume it.\n"
_WORK_TO_SAVING = 20  # In time.


class Journal:
    def __init__(self, path: Path, state: RunState) -> None:
        self._path, self._state = path, state
        self._save_at = 0.0

    @property
    def models(self) -> dict[str, Model]:
        return {band: model_file.decode(data) for band, data in self._state.models.items()}

    @property
    def parts(self) -> list[Path]:
        return [_part(self._path.parent, number) for number in range(len(self._state.part_sizes))]

    def progress(self, stage: Stage, kind: type[_T]) -> _T | None:
        is_reached = self._state.stage == stage or (self._state.stage == "finished" and stage != "sampling")
        return run_state.unpack(self._state.progress, kind) if is_reached else None

    def record(self, stage: Stage, progress: Any, *, now: bool = False) -> None:
        """Save the run's progress. Unless `now` is set, it is saved only as often as costs little."""
        started = time.monotonic()
        if now or started >= self._save_at:
            self._state.stage, self._state.progress = stage, run_state.pack(progress)
            _save(self._path, self._state)
            self._save_at = started + _WORK_TO_SAVING * (time.monotonic() - started)

    def record_models(self, models: dict[str, Model]) -> None:
        self._state.models = {band: model.document for band, model in models.items()}
        self._state.stage, self._state.progress, self._save_at = "new", b"", 0.0
        _save(self._path, self._state)

    def write_part(self, number: int, content: bytes) -> None:
        _write(_part(self._path.parent, number), content)
        self._state.part_sizes[number : number + 1] = [len(content)]

    def lost_parts(self) -> list[int]:
        """Return the numbers of the parts that were written, and have since been deleted or cut short."""
        sizes = ((n, size, _part(self._path.parent, n)) for n, size in enumerate(self._state.part_sizes))
        return [n for n, size, part in sizes if not part.is_file() or part.stat().st_size != size]


@contextmanager
def beside(model: Path, new: RunState) -> Iterator[Journal]:
    """Keep a training's journal beside its model file, and delete it once the model is written."""
    path = model.with_name(f"{model.name}.unfinished")
    state = run_state.load(path) if path.exists() else new
    _check_same_run(path, state, new)
    yield Journal(path, state)
    path.unlink(missing_ok=True)


def check_folder(folder: Path) -> None:
    if folder.suffix.lower() != ".parquet":
        raise UserError(f"cannot write {folder}: on a cluster the output is a folder of parts, named like OUT.parquet")
    if not folder.parent.is_dir():
        raise UserError(f"cannot write {folder}: there is no folder {folder.parent}")
    if folder.exists() and not folder.is_dir():
        raise UserError(f"cannot write {folder}: it is a file, and on a cluster the output is a folder of parts")
    if folder.is_dir() and not (folder / STATE_NAME).exists() and set(folder.iterdir()) - set(_drafts(folder)):
        raise UserError(f"cannot write {folder}: it holds files that `pcad rank` did not write")
    check_takes_files(folder if folder.is_dir() else folder.parent, folder)


@contextmanager
def in_folder(folder: Path, new: RunState) -> Iterator[Journal]:
    """Keep the journal of a ranking or a search in its output folder. The state stays, and marks the folder as ours."""
    check_folder(folder)
    folder.mkdir(exist_ok=True)
    path = folder / STATE_NAME
    with _alone_in(folder):
        state = run_state.load(path) if path.exists() else new
        _check_same_run(folder, state, new)
        leftovers = _drafts(folder)
        if state.made_of != new.made_of:  # That run failed before it had recorded anything.
            leftovers += [_part(folder, number) for number in range(state.pieces)]
            state = new
        for leftover in leftovers:
            leftover.unlink(missing_ok=True)
        _save(path, state)
        (folder / _UNFINISHED).write_text(_ADVICE)
        yield Journal(path, state)
        state.stage = "finished"
        _save(path, state)
        (folder / _UNFINISHED).unlink(missing_ok=True)


def _check_same_run(place: Path, state: RunState, new: RunState) -> None:
    """Raise UserError if the saved run differs from this one, lest a mistyped flag discard hours of work."""
    changed = [name for name, checksum in new.made_of.items() if state.made_of.get(name) != checksum]
    if changed and (state.stage != "new" or state.models):
        run = "a finished run" if state.stage == "finished" else "an unfinished run"
        raise UserError(
            f"{place} holds {run} that differs in its {' and '.join(changed)}: delete it, or write elsewhere"
        )


def _part(folder: Path, number: int) -> Path:
    return folder / f"part-{number:06}.parquet"


def _save(path: Path, state: RunState) -> None:
    _write(path, run_state.pack(state))


def _drafts(folder: Path) -> list[Path]:
    """Return the unfinished files that a killed run was writing."""
    return [*folder.glob(f".[0-9]*.{STATE_NAME}"), *folder.glob(".[0-9]*.part-[0-9]*.parquet")]


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    import fcntl  # Windows has none, and can still rank on its own cores.

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(f"cannot write {folder}: another run is writing it") from None
        except OSError:  # Some shared file systems have no locks.
            pass
        yield
    finally:
        os.close(descriptor)

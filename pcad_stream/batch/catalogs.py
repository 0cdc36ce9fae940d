"""The catalogues of `--catalog` and `--known`, read once by each process. They are too large to send to another."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pcad_stream import settings
from pcad_stream.readers.archives.options import ReadOptions
from pcad_stream.readers.archives.read import catalog_of
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.readers.catalogs.labels import Labels

_T = TypeVar("_T")
_latest: dict[str, tuple[object, Any]] = {}
_reading = threading.Lock()


def periods_of(options: ReadOptions) -> Catalog | None:
    return _once("periods", options.catalog, options, lambda: catalog_of(options)) if options.catalog else None


def labels_of(known: settings.Known) -> Labels | None:
    return _once("labels", known.known, known, lambda: Labels(known)) if known.known else None


def _once(kind: str, path: Path, options: object, read: Callable[[], _T]) -> _T:
    """Read a catalogue unless it is held already.

    A Dask worker outlives a run, so a file that has changed is read again.
    """
    status = path.stat()
    key = (path.absolute(), status.st_size, status.st_mtime_ns, options)
    with _reading:
        if kind not in _latest or _latest[kind][0] != key:
            _latest[kind] = key, read()
        return _latest[kind][1]

"""The catalogue that ingest follows. It is reloaded when its file is edited, unless the new file cannot be used."""

import threading
import time
from concurrent.futures import Future
from pathlib import Path

from pcad_stream.daemon import logs, metrics
from pcad_stream.errors import UserError
from pcad_stream.readers.catalogs.catalog import Catalog

CHECK_SECONDS = 5.0


class CatalogKeeper:
    def __init__(self, path: Path | None, radius: float) -> None:
        """With no path, the catalogue is empty. `radius` is the match radius, in arcseconds."""
        self._path, self._radius = path, radius
        self._read = self._seen = self._version()
        self._check_due, self._is_refused = 0.0, False
        self._reading: Future[Catalog] | None = None
        self.catalog = self._load()

    def refresh(self, record: metrics.Metrics) -> bool:
        """Return whether `catalog` was just replaced. A thread reads an edited file, while the old one stays in use."""
        before = self.catalog
        if self._reading and self._reading.done():
            self._take(self._reading)
            self._reading = None
        elif not self._reading and time.monotonic() >= self._check_due:
            self._check_due = time.monotonic() + CHECK_SECONDS
            last, self._seen = self._seen, self._version()
            # The file must be unchanged for two checks, since a half-written one may look like a valid catalogue.
            if self._seen == last != self._read:
                self._read, self._reading = last, Future()
                threading.Thread(target=self._load_into, args=[self._reading], daemon=True).start()
        record(metrics.CATALOG_STARS).set(len(self.catalog))
        record(metrics.CATALOG_REFUSED).set(self._is_refused)
        return self.catalog is not before

    def _take(self, reading: Future[Catalog]) -> None:
        try:
            before, self.catalog, self._is_refused = self.catalog, reading.result(), False
            logs.info("catalog_loaded", stars=len(self.catalog), before=len(before))
        except (UserError, OSError) as fault:
            self._is_refused = True
            logs.error("catalog_refused", cause=str(fault), hint="the last one stays in use, but only until a restart")

    def _load_into(self, reading: Future[Catalog]) -> None:
        """Load the catalogue into the future. A daemon thread runs this, since an executor's would delay an exit."""
        try:
            reading.set_result(self._load())
        except Exception as fault:
            reading.set_exception(fault)

    def _load(self) -> Catalog:
        catalog = Catalog(self._path, {}, self._radius)
        if self._path and not len(catalog):
            raise UserError(f"catalogue {self._path}: no star in it has a period")
        return catalog

    def _version(self) -> tuple[int, ...]:
        """Return numbers that change whenever the file does, or none if there is no file."""
        try:
            status = self._path.stat() if self._path else None
        except OSError:
            return ()
        return (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns) if status else ()

"""The marks of a site that may have a population for each band."""

from collections.abc import Mapping
from operator import attrgetter, is_

from pcad_stream.formats.mark import Key, Mark
from pcad_stream.store.connection import Client
from pcad_stream.store.marks import Edit, MarkStore


class SiteMarks:
    """A mark goes to its band's population. One with no band, or with one that names no population, goes to all."""

    def __init__(self, client: Client, populations: Mapping[str | None, str]) -> None:
        self._stores = {band: MarkStore(client, name) for band, name in populations.items()}
        self._parts: list[list[Mark]] = []
        self._listed: list[Mark] = []

    @property
    def unreadable(self) -> int:
        return sum(store.unreadable for store in self._stores.values())

    def current(self) -> list[Mark]:
        """Return all the marks, oldest first. The same list object is returned for as long as nothing changes."""
        parts = [store.current() for store in self._stores.values()]
        if not self._parts or not all(map(is_, parts, self._parts)):
            marks = sorted((mark for part in parts for mark in part), key=attrgetter("marked_at"))
            self._parts, self._listed = parts, list({mark.key: mark for mark in marks}.values())
        return self._listed

    def kept_periods(self) -> dict[str, float]:
        """Return the period that a mark keeps for each star. If its bands differ, the last one marked stands."""
        return {mark.id: mark.kept_period for mark in self.current() if mark.kept_period}

    def update(self, key: Key, change: Edit) -> None:
        for band, store in self._stores.items():
            if key[0] == band or key[0] not in self._stores or store.has(key):
                store.update(key, change)

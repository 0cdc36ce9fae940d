"""A star keeps the name that it was first followed under, and so its history, however the catalogue is edited."""

import math
import time
from collections.abc import Collection, Mapping

import numpy as np

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.catalogs.catalog import Catalog, name_at, position_in
from pcad_stream.catalogs.matching import SAME_STAR_ARCSECONDS, arcseconds_between
from pcad_stream.store.connection import Client
from pcad_stream.store.discoveries import Discoveries
from pcad_stream.store.history import Histories
from pcad_stream.store.places import Place, Places

Position = tuple[float, float]
_TRUSTED_SECONDS = 3600  # After this a star is looked up again, in case Redis has lost its place.


class Names:
    """For one catalogue. Any method may raise a fault of Redis."""

    def __init__(
        self, client: Client, survey: str, catalog: Catalog, config: settings.Ingest, bands: Collection[str]
    ) -> None:
        self._places, self._histories = Places(client, survey), Histories(client, survey, config)
        self._discoveries = Discoveries(client, survey)
        self._catalog, self._radius, self._bands = catalog, config.match_radius, bands
        self._known: dict[int, str] = {}
        self._forget_at = 0.0

    def of(self, seen: Mapping[int, Position]) -> dict[int, str]:
        """By row of the catalogue. Where it was `seen` serves for a star that the catalogue gives no position."""
        if time.monotonic() > self._forget_at:
            self.place_older_histories()
            self._known, self._forget_at = {}, time.monotonic() + _TRUSTED_SECONDS
        if new := {row: self._position(row, seen[row]) for row in seen if row not in self._known}:
            self._known |= self._look_up(new)
        return {row: self._known[row] for row in seen}

    def place_older_histories(self) -> None:
        """Earlier releases stored no places. A name holds its position, or else the catalogue has it."""
        if self._places.is_complete():
            return
        for names in batches(self._histories.stars(), lambda _: 1, most_items=10_000):
            rows = self._catalog.rows_named(names := list(set(names)))
            listed = ((math.nan, math.nan) if row is None else self._position(row) for row in rows)
            places = (Place(name, *(position_in(name) or at)) for name, at in zip(names, listed, strict=True))
            self._places.add_new(filter(_has_position, places))
        self._places.mark_complete()

    def _position(self, row: int, otherwise: Position = (math.nan, math.nan)) -> Position:
        listed = float(self._catalog.ra[row]), float(self._catalog.dec[row])
        return otherwise if math.isnan(sum(listed)) else listed

    def _look_up(self, stars: dict[int, Position]) -> dict[int, str]:
        listed = [self._catalog.name(row) for row in stars]
        strips = self._places.in_strips(np.nan_to_num([dec for _, dec in stars.values()]).tolist(), self._radius / 3600)
        names, new = {}, []
        for (row, at), name, namesake, strip in zip(
            stars.items(), listed, self._places.named(listed), strips, strict=True
        ):
            earlier = self._earlier_names(row, at, strip)
            if namesake and not arcseconds_between(at, namesake[1:]) > max(SAME_STAR_ARCSECONDS, self._radius):
                names[row] = name
            elif earlier:
                names[row] = earlier[0]
            else:
                names[row] = name_at(*at) if namesake else name  # The catalogue has given its id to another star.
                new.append(Place(names[row], *at))
            # An earlier release began a new history whenever a position was edited.
            for other in (other for other in earlier if other != names[row] and position_in(other)):
                self._histories.copy(other, names[row], self._bands)
        self._places.add(filter(_has_position, new))
        self._discoveries.spare(names.values())
        return names

    def _earlier_names(self, row: int, at: Position, strip: list[Place]) -> list[str]:
        """Of the followed stars at this place, nearest first, but for those that are another row's."""
        distances = arcseconds_between(at, np.reshape([place[1:] for place in strip], (-1, 2)).T)
        near = (strip[n] for n in np.argsort(distances, kind="stable") if distances[n] <= self._radius)
        return [place.name for place in near if self._catalog.match(*place) in (row, None)]


def _has_position(place: Place) -> bool:
    return not math.isnan(place.ra + place.dec)

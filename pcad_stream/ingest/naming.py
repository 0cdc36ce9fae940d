"""A star keeps the name that it was first followed under, and so its history, however the catalogue is edited."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.readers.catalogs.catalog import Catalog, name_at, position_in
from pcad_stream.readers.catalogs.matching import SAME_STAR_ARCSECONDS, arcseconds_between
from pcad_stream.store.connection import Client
from pcad_stream.store.discoveries import Discoveries
from pcad_stream.store.history import GATHERED, SPREAD, Histories
from pcad_stream.store.places import Place, Places
from pcad_stream.store.spread import is_cluster

Position = tuple[float, float]  # The ra and dec, in degrees.
_TRUSTED_SECONDS = 3600  # After this a star is looked up again, in case Redis has lost its place.
_MOST_KNOWN = 200_000


class Names:
    """The names under which the stars of one catalogue are followed. Any method may raise a Redis error."""

    def __init__(
        self,
        client: Client,
        survey: str,
        catalog: Catalog,
        config: settings.Ingest,
        bands: Collection[str],
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self._places, self._histories = Places(client, survey, config), Histories(client, survey, config)
        self._discoveries, self._is_cluster = Discoveries(client, survey), is_cluster(client)
        self._catalog, self._radius, self._bands, self._on_progress = catalog, config.match_radius, bands, on_progress
        self._known: dict[int, str] = {}
        self._forget_at = 0.0

    def of(self, observed: Mapping[int, Position]) -> dict[int, str]:
        """Return the name of the star in each of these rows of the catalogue.

        `observed` gives each row's position in an alert, which is used if the catalogue gives the star none.
        """
        if time.monotonic() > self._forget_at or len(self._known) > _MOST_KNOWN:
            self.take_up_older_releases()
            self._known, self._forget_at = {}, time.monotonic() + _TRUSTED_SECONDS
        if new := {row: self._position(row, observed[row]) for row in observed if row not in self._known}:
            self._known |= self._look_up(new)
        return {row: self._known[row] for row in observed}

    def take_up_older_releases(self) -> None:
        """Store a place, in the current format, for each star that an older release followed.

        On a cluster that holds nothing from an older release, the histories are spread over the shards at once.
        """
        if self._places.is_complete():
            return
        is_new = not self._places.has_format_1()
        for places in self._of_older_histories() if is_new else self._places.of_format_1():
            self._places.keep(places)
            self._on_progress()
            is_new = False
        if is_new and self._is_cluster:
            list(self._histories.move_to(SPREAD))
        self._places.mark_complete()

    def _of_older_histories(self) -> Iterator[list[Place]]:
        """Yield places for the histories of releases up to 0.2.0, which stored none.

        The position comes from the star's name if that holds one, and otherwise from the catalogue.
        """
        for keys in batches(self._histories.keys(GATHERED), lambda _: 1):
            rows = self._catalog.rows_named(names := list({key.star for key in keys}))
            listed = ((math.nan, math.nan) if row is None else self._position(row) for row in rows)
            places = (Place(name, *(position_in(name) or ra_dec)) for name, ra_dec in zip(names, listed, strict=True))
            yield list(filter(_has_position, places))

    def _position(self, row: int, otherwise: Position = (math.nan, math.nan)) -> Position:
        listed = float(self._catalog.ra[row]), float(self._catalog.dec[row])
        return otherwise if math.isnan(sum(listed)) else listed

    def _look_up(self, stars: dict[int, Position]) -> dict[int, str]:
        """Choose the name of each row's star, and store its place under that name."""
        listed_names = [self._catalog.name(row) for row in stars]
        reach = min(self._radius, SAME_STAR_ARCSECONDS) / 3600
        around = self._places.around(np.nan_to_num(list(stars.values())).tolist(), reach)
        names = {}
        for (row, position), name, namesake, near in zip(
            stars.items(), listed_names, self._places.named(listed_names), around, strict=True
        ):
            earlier = self._earlier_names(row, position, near)
            if namesake and not arcseconds_between(position, namesake[1:]) > max(SAME_STAR_ARCSECONDS, self._radius):
                names[row] = name
            elif earlier:
                names[row] = earlier[0]
            else:
                names[row] = name_at(*position) if namesake else name  # The catalogue has given its id to another star.
            # An earlier release began a new history whenever a position was edited.
            for other in (other for other in earlier if other != names[row] and position_in(other)):
                self._histories.copy(other, names[row], self._bands)
        self._places.keep(filter(_has_position, (Place(names[row], *position) for row, position in stars.items())))
        self._discoveries.spare(names.values())
        return names

    def _earlier_names(self, row: int, position: Position, around: list[Place]) -> list[str]:
        """Return the names of the followed stars at this position, nearest first, unless they match another row."""
        distances = arcseconds_between(position, np.reshape([place[1:] for place in around], (-1, 2)).T)
        near = (around[n] for n in np.argsort(distances, kind="stable") if distances[n] <= self._radius)
        return [place.name for place in near if self._catalog.match(*place) in (row, None)]


def _has_position(place: Place) -> bool:
    return not math.isnan(place.ra + place.dec)

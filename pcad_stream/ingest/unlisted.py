"""Ingest's part in discovery: it asks for searches, and keeps the number of histories bounded."""

import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.daemon import metrics
from pcad_stream.feeds.alert import Survey
from pcad_stream.formats import curve_message, epochs
from pcad_stream.ingest.curves import FollowedStar, curve_of, topics_by_band
from pcad_stream.method.periods.schedule import is_search_due
from pcad_stream.store.connection import Client
from pcad_stream.store.discoveries import Asked, Discoveries, promise_of
from pcad_stream.store.history import Histories, History, Key
from pcad_stream.store.places import Place, Places
from pcad_stream.transport.base import Outgoing

_COUNT_SECONDS = 5.0


class Tended(NamedTuple):
    """The unlisted stars of one batch whose periods are confirmed, and the requests for the searches that are due."""

    confirmed: dict[str, FollowedStar]
    searches: list[Outgoing]
    asked: dict[str, Asked]  # This is stored only once the searches are delivered.


class Unlisted:
    """Looks after the objects that no catalogue lists. Any method may raise a Redis error."""

    def __init__(self, client: Client, survey: Survey, config: settings.Ingest, record: metrics.Metrics) -> None:
        self._store, self._survey, self._config, self._record = Discoveries(client, survey.name), survey, config, record
        self._histories, self._places = Histories(client, survey.name, config), Places(client, survey.name, config)
        self._bands = list(topics_by_band(config, survey))
        self._count_due = 0.0
        record(metrics.SEARCHES_ASKED)
        record(metrics.FORGOTTEN)

    def show_counts(self) -> None:
        if time.monotonic() >= self._count_due:
            self._count_due = time.monotonic() + _COUNT_SECONDS
            for state, count in self._store.counts().items():
                self._record(metrics.UNLISTED, state).set(count)

    def tend(self, stars: Mapping[str, FollowedStar], histories: Mapping[Key, History]) -> Tended:
        """Rank the objects that a batch has added to, make the requests that are due, and forget any excess objects."""
        tended = Tended({}, [], {})
        discoveries, asked, promises = self._store.found(list(stars)), self._store.asked(list(stars)), {}
        for name, star in stars.items():
            star_histories = {key: histories[key] for key in (Key(band, name) for band in self._bands)}
            points = epochs.joined([history.points for history in star_histories.values()])
            discovery = discoveries[name]
            nights = len(np.unique(epochs.nights(epochs.measured(points))))
            extent = Asked(sum(history.added for history in star_histories.values()), float(np.ptp(points["time"])))
            promises[name] = promise_of(float(points["time"].max()), nights, discovery)
            if discovery and discovery.confirmed:
                tended.confirmed[name] = FollowedStar.discovered(name, discovery)
            # Fewer points than before mean that the histories have expired, and begun again.
            if is_search_due(nights, extent, asked[name] if extent.points >= asked[name].points else Asked()):
                request = curve_message.encode(curve_of(star, star_histories, self._survey), "packed")
                tended.searches.append(Outgoing(self._config.searches_topic, name.encode(), request))
                tended.asked[name] = extent
        self._store.rank(promises)
        self._places.keep(Place(*star[:3]) for star in tended.confirmed.values())
        forgotten = self._store.forget_beyond(self._config.discover_objects)
        self._histories.forget(forgotten, self._survey.bands)
        self._record(metrics.FORGOTTEN).inc(len(forgotten))
        return tended

    def delivered(self, tended: Tended) -> None:
        """Count the requests for searches, and store what was asked, now that they are delivered."""
        self._record(metrics.SEARCHES_ASKED).inc(len(tended.searches))
        if tended.asked:
            self._store.mark_asked(tended.asked)

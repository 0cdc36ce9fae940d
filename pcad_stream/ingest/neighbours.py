"""Telling a listed star from a neighbour within the match radius. Of the survey's objects there, the nearest is it."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from pcad_stream import settings
from pcad_stream.daemon import logs
from pcad_stream.feeds.alert import Sky, Survey
from pcad_stream.formats import epochs
from pcad_stream.ingest.decoder import MatchedAlert
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.readers.catalogs.matching import arcseconds_between
from pcad_stream.store.connection import Client
from pcad_stream.store.counterparts import Counterpart, Counterparts
from pcad_stream.store.history import Histories

_SAME_OBJECT = 1.0  # In arcseconds. A survey may give one star a second id, but cannot part two stars so close.
_NIGHTS_TO_TAKE_OVER = 3  # So one stray detection cannot take a star's history away.


class NeighbourFilter:
    """Any method may raise a fault of Redis."""

    def __init__(self, client: Client, survey: Survey, config: settings.Ingest) -> None:
        self._store, self._histories = Counterparts(client, survey.name, config), Histories(client, survey.name, config)
        self._bands = survey.bands

    def told_apart(
        self, alerts: Sequence[MatchedAlert], names: Mapping[int, str], catalog: Catalog
    ) -> list[MatchedAlert]:
        """The same alerts, where those of a neighbour match no row. `names` are those of the rows."""
        by_star = defaultdict(list)
        for alert in alerts:
            if alert.row is not None and alert.points:
                by_star[names[alert.row]].append(alert)
        settled: dict[str, Counterpart] = {}
        pending = list(by_star)
        while pending:
            before = self._store.of(pending)
            settled |= {star: self._settle(star, before[star], by_star[star], catalog) for star in pending}
            pending = self._store.replace({star: settled[star] for star in pending if settled[star] != before[star]})
        return [
            alert if alert.row is None or not alert.points or _is_of(settled[names[alert.row]], alert.sky)
            else alert.of_a_neighbour()
            for alert in alerts
        ]  # fmt: skip

    def _settle(
        self, star: str, taken: Counterpart | None, alerts: list[MatchedAlert], catalog: Catalog
    ) -> Counterpart:
        def offset(sky: Sky) -> float:
            found = catalog.locate(*sky)
            return -1 if sky.name == star else found[1] if found and found[0] == alerts[0].row else math.inf

        taken = taken or _taken_from(min(alerts, key=lambda alert: offset(alert.sky)) if alerts[1:] else alerts[0])
        for alert in alerts:
            if _is_of(taken, alert.sky) or offset(alert.sky) >= offset(Sky(taken.object_id, taken.ra, taken.dec)):
                continue
            nights = epochs.nights(epochs.measured(epochs.joined(list(alert.points.values()))))
            taken = replace(taken, contested=tuple(np.union1d(taken.contested, nights).astype(int).tolist()))
            if len(taken.contested) >= _NIGHTS_TO_TAKE_OVER:
                logs.warning("counterpart_replaced", star=star, before=taken.object_id, after=alert.sky.name)
                self._histories.hand_over(star, taken.object_id, taken.since, self._bands)
                taken = _taken_from(alert)
        firsts = (own["time"].min() for alert in alerts if _is_of(taken, alert.sky) for own in alert.points.values())
        return replace(taken, since=float(min([taken.since, *firsts])), seen_on=int(time.time() // 86400))


def _taken_from(alert: MatchedAlert) -> Counterpart:
    return Counterpart(1, alert.sky.name, *alert.position, math.inf, 0)


def _is_of(counterpart: Counterpart, sky: Sky) -> bool:
    return (
        sky.name == counterpart.object_id
        or arcseconds_between(sky[1:], (counterpart.ra, counterpart.dec)) <= _SAME_OBJECT
    )

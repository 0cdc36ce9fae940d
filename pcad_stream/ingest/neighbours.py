"""Telling a listed star from its neighbours within the match radius. The survey's nearest object is the star."""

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

_SAME_OBJECT = 1.0  # In arcseconds. A survey may give one star a second id, but cannot resolve two stars so close.
_NIGHTS_TO_TAKE_OVER = 3  # Several are needed, so that one stray detection cannot take a star's history away.


class NeighbourFilter:
    """Keeps the points of neighbours out of listed stars' histories. Any method may raise a Redis error."""

    def __init__(self, client: Client, survey: Survey, config: settings.Ingest) -> None:
        self._store, self._histories = Counterparts(client, survey.name, config), Histories(client, survey.name, config)
        self._bands = survey.bands

    def told_apart(
        self, alerts: Sequence[MatchedAlert], names: Mapping[int, str], catalog: Catalog
    ) -> list[MatchedAlert]:
        """Return the alerts, with those of neighbours no longer matched to a row. `names` gives each row's name."""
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
        self, star: str, chosen: Counterpart | None, alerts: list[MatchedAlert], catalog: Catalog
    ) -> Counterpart:
        """Return the star's counterpart after these alerts. A nearer object takes over once seen on enough nights."""

        def offset(sky: Sky) -> float:
            match = catalog.locate(*sky)
            return -1 if sky.name == star else match[1] if match and match[0] == alerts[0].row else math.inf

        chosen = chosen or _counterpart_in(
            min(alerts, key=lambda alert: offset(alert.sky)) if alerts[1:] else alerts[0]
        )
        for alert in alerts:
            if _is_of(chosen, alert.sky) or offset(alert.sky) >= offset(Sky(chosen.object_id, chosen.ra, chosen.dec)):
                continue
            nights = epochs.nights(epochs.measured(epochs.joined(list(alert.points.values()))))
            chosen = replace(chosen, contested=tuple(np.union1d(chosen.contested, nights).astype(int).tolist()))
            if len(chosen.contested) >= _NIGHTS_TO_TAKE_OVER:
                logs.warning("counterpart_replaced", star=star, before=chosen.object_id, after=alert.sky.name)
                self._histories.hand_over(star, chosen.object_id, chosen.since, self._bands)
                chosen = _counterpart_in(alert)
        first_times = (
            points["time"].min() for alert in alerts if _is_of(chosen, alert.sky) for points in alert.points.values()
        )
        return replace(chosen, since=float(min([chosen.since, *first_times])), seen_on=int(time.time() // 86400))


def _counterpart_in(alert: MatchedAlert) -> Counterpart:
    return Counterpart(1, alert.sky.name, *alert.position, math.inf, 0)


def _is_of(counterpart: Counterpart, sky: Sky) -> bool:
    return (
        sky.name == counterpart.object_id
        or arcseconds_between(sky[1:], (counterpart.ra, counterpart.dec)) <= _SAME_OBJECT
    )

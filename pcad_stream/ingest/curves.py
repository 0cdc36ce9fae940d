"""Making a star's histories into the curves that are due for the workers."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.feeds.alert import Survey
from pcad_stream.feeds.barycentre import to_barycentre
from pcad_stream.formats import curve_message, epochs
from pcad_stream.formats.discovery import DISCOVERED, UNLISTED, Discovery
from pcad_stream.ingest.emit_schedule import is_due
from pcad_stream.method.points.curve import Curve
from pcad_stream.store.history import History, Key
from pcad_stream.transport.base import Outgoing


class FollowedStar(NamedTuple):
    """A star whose history is kept. Its position is in degrees, and its period in days, or None if it has none."""

    name: str
    ra: float
    dec: float
    period: float | None
    period_source: str
    meta: dict[str, Any]

    @classmethod
    def discovered(cls, name: str, discovery: Discovery) -> "FollowedStar":
        period = discovery.confirmed.period if discovery.confirmed else None
        return cls(name, discovery.ra, discovery.dec, period, DISCOVERED, {"object_id": name, UNLISTED: True})


def topics_by_band(config: settings.Following, survey: Survey) -> dict[str, str]:
    return {band: config.topic_of(band) for band in config.bands or survey.bands}


class DueCurves:
    """Gathers the curves that are due in one batch."""

    def __init__(self, config: settings.Following, survey: Survey) -> None:
        self._config, self._survey, self._topics = config, survey, topics_by_band(config, survey)
        self.messages: list[Outgoing] = []
        self.histories: dict[Key, History] = {}  # The histories that the messages were made from.

    def add(self, star: FollowedStar, histories: Mapping[Key, History], bands: Iterable[str]) -> None:
        """Add each curve of the star that is due and holds one of `bands`. A star with no period has no curve."""
        for curve_bands in [self._topics] if self._config.joint else ([band] for band in bands):
            keys = (Key(band, star.name) for band in curve_bands)
            curve_histories = {key: histories[key] for key in keys if len(histories[key].points)}
            if star.period and is_due(curve_histories.values(), star.period, self._config):
                curve = curve_of(star, curve_histories, self._survey)
                if not self._config.joint:
                    curve.band, curve.bands = next(iter(curve_bands)), None
                self.histories |= curve_histories
                topic = self._topics[next(iter(curve_histories)).band]
                self.messages.append(Outgoing(topic, star.name.encode(), curve_message.encode(curve)))


def curve_of(star: FollowedStar, histories: Mapping[Key, History], survey: Survey) -> Curve:
    """Make one curve of the histories, at barycentric times, with a band for each point and a segment per source."""
    by_band = {key.band: epochs.measured(history.points) for key, history in histories.items()}
    points, counts = epochs.joined(list(by_band.values())), list(map(len, by_band.values()))
    time = to_barycentre(points["time"], star.ra, star.dec, survey.is_tai)
    return Curve(
        star.name,
        time=time,
        mag=points["mag"],
        err=points["err"],
        bands=np.repeat(list(by_band), counts),
        segments=epochs.segments_of(list(by_band.values())),
        period=star.period,
        period_source=star.period_source if star.period else curve_message.NO_PERIOD,
        ra=star.ra,
        dec=star.dec,
        meta={"survey": survey.name, **star.meta, "time_scale": "BMJD_TDB"},
    )

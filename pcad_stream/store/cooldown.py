"""Which stars have alerted lately, how strange they were then, and which of their changes have been told."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from pcad_stream import settings
from pcad_stream.store.connection import Client, prefix


class Sighting(NamedTuple):
    star: str
    p_value: float
    alert_id: str
    changed_at: float = -math.inf
    # For a change, the time of the curve's last point. A change's date moves as points come in, so a new change is
    # one that begins after this.
    told_until: float = -math.inf


class Cooldown:
    def __init__(self, client: Client, population: str, topic: str, config: settings.Worker) -> None:
        self._client, self._factor = client, config.cooldown_factor
        self._milliseconds = int(config.cooldown_seconds * 1000)
        # By topic, since an alert delivered to one topic's subscribers has not reached another's.
        self._alerts, self._changes = (f"{prefix(population)}{kind}:{topic}:" for kind in ("cooldown", "change"))

    def recall(self, sightings: Iterable[Sighting]) -> dict[str, Sighting]:
        """The last delivered alert of each of these stars that is still cooling down."""
        stars = [sighting.star for sighting in sightings] if self._milliseconds else []
        keys = [start + star for star in stars for start in (self._alerts, self._changes)]
        replies = self._client.mget(keys) if keys else []
        known = {}
        for star, alert, change in zip(stars, replies[::2], replies[1::2], strict=True):
            with suppress(AttributeError, ValueError):
                p_value, alert_id = alert.decode().split()
                known[star] = Sighting(star, float(p_value), alert_id, told_until=float(change or "-inf"))
        return known

    def admits(self, sighting: Sighting, known: dict[str, Sighting]) -> bool:
        """Whether to alert. Notes the answer in `known`, for a star that comes twice in one batch."""
        last = known.get(sighting.star) if self._milliseconds else None
        if last:
            is_replay = sighting.alert_id == last.alert_id
            is_stranger = sighting.p_value * self._factor < last.p_value
            if not (is_replay or is_stranger or sighting.changed_at > last.told_until):
                return False
            sighting = sighting._replace(told_until=max(sighting.told_until, last.told_until))
        known[sighting.star] = sighting
        return True

    def begin(self, delivered: Iterable[Sighting]) -> None:
        pipeline = self._client.pipeline(transaction=False)
        for sighting in delivered if self._milliseconds else ():
            pipeline.set(self._alerts + sighting.star, f"{sighting.p_value} {sighting.alert_id}", px=self._milliseconds)
            if math.isfinite(sighting.told_until):
                pipeline.set(self._changes + sighting.star, sighting.told_until, px=self._milliseconds)
        pipeline.execute()

"""Which stars have alerted lately, and how strange they were then."""

from collections.abc import Iterable
from typing import NamedTuple

from pcad_stream import settings
from pcad_stream.store.connection import Client, prefix


class Sighting(NamedTuple):
    star: str
    p_value: float
    alert_id: str


class Cooldown:
    def __init__(self, client: Client, population: str, topic: str, config: settings.Worker) -> None:
        self._client, self._factor = client, config.cooldown_factor
        self._milliseconds = int(config.cooldown_seconds * 1000)
        # By topic, since an alert delivered to one topic's subscribers has not reached another's.
        self._prefix = f"{prefix(population)}cooldown:{topic}:"

    def recall(self, sightings: Iterable[Sighting]) -> dict[str, Sighting]:
        """The last delivered alert of each of these stars that is still cooling down."""
        stars = [sighting.star for sighting in sightings] if self._milliseconds else []
        replies = self._client.mget([self._prefix + star for star in stars]) if stars else []
        known = {}
        for star, stored in zip(stars, replies, strict=True):
            try:
                p_value, alert_id = stored.decode().split()
                known[star] = Sighting(star, float(p_value), alert_id)
            except (AttributeError, ValueError):
                continue
        return known

    def admits(self, sighting: Sighting, known: dict[str, Sighting]) -> bool:
        """Whether to alert. Notes the answer in `known`, for a star that comes twice in one batch."""
        last = known.get(sighting.star) if self._milliseconds else None
        if last and sighting.alert_id != last.alert_id and sighting.p_value * self._factor >= last.p_value:
            return False
        known[sighting.star] = sighting
        return True

    def begin(self, delivered: Iterable[Sighting]) -> None:
        pipeline = self._client.pipeline(transaction=False)
        for star, p_value, alert_id in delivered if self._milliseconds else ():
            pipeline.set(self._prefix + star, f"{p_value} {alert_id}", px=self._milliseconds)
        pipeline.execute()

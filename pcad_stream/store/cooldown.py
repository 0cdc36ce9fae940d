"""Which stars have alerted lately, how strange they were then, and which of their changes have been told."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

import msgspec

from pcad_stream import settings
from pcad_stream.store.connection import Client, prefix

_NEVER = -1e300


class Star(NamedTuple):
    band: str | None
    id: str


class Sighting(msgspec.Struct, frozen=True, tag_field="format", tag=2):
    p_value: float
    alert_id: str
    model_version: str
    changed_at: float = _NEVER
    # For a change, the time of the curve's last point. A change's date moves as points come in, so a new change is
    # one that begins after this.
    told_until: float = _NEVER


class Cooldown:
    def __init__(self, client: Client, population: str, topic: str, config: settings.Worker) -> None:
        self._client, self._factor = client, config.cooldown_factor
        self._milliseconds = int(config.cooldown_seconds * 1000)
        # By topic, since an alert delivered to one topic's subscribers has not reached another's.
        self._keys, self._format_1_keys = (f"{prefix(population)}{kind}:{topic}:" for kind in ("alerted", "cooldown"))

    def recall(self, stars: Collection[Star], withdrawn: Collection[str]) -> dict[Star, Sighting]:
        """The last delivered alert of each star that is still cooling down, unless its model was withdrawn."""
        if not (stars and self._milliseconds):
            return {}
        replies = self._client.mget([key for star in stars for key in (self._key(star), self._format_1_keys + star.id)])
        known = {}
        for star, stored, format_1 in zip(stars, replies[::2], replies[1::2], strict=True):
            with suppress(msgspec.DecodeError, ValueError):
                if stored and (last := msgspec.json.decode(stored, type=Sighting)).model_version not in withdrawn:
                    known[star] = last
                elif format_1 and not withdrawn:  # It names no band and no model.
                    p_value, alert_id = format_1.decode().split()
                    known[star] = Sighting(float(p_value), alert_id, "")
        return known

    def admits(self, star: Star, sighting: Sighting, known: dict[Star, Sighting]) -> bool:
        """Whether to alert. Notes the answer in `known`, for a star that comes twice in one batch."""
        last = known.get(star) if self._milliseconds else None
        if last:
            is_replay = sighting.alert_id == last.alert_id
            is_stranger = sighting.p_value * self._factor < last.p_value
            if not (is_replay or is_stranger or sighting.changed_at > last.told_until):
                return False
            sighting = msgspec.structs.replace(sighting, told_until=max(sighting.told_until, last.told_until))
        known[star] = sighting
        return True

    def begin(self, delivered: Iterable[tuple[Star, Sighting]]) -> None:
        pipeline = self._client.pipeline(transaction=False)
        for star, sighting in delivered if self._milliseconds else ():
            pipeline.set(self._key(star), msgspec.json.encode(sighting), px=self._milliseconds)
        pipeline.execute()

    def _key(self, star: Star) -> bytes:
        return self._keys.encode() + msgspec.json.encode(star)

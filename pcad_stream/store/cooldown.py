"""Which stars have alerted lately, how strange they were then, and what their alerts have said."""

import math
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

import msgspec

from pcad_stream import settings
from pcad_stream.store.connection import Client, prefix

_NEVER = -1e300
_CHANGES_SECONDS = 10 * 365 * 86_400  # A change stays in its curve for as long as a survey lasts.


class StarKey(NamedTuple):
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
    said: frozenset[str] = frozenset()  # All that the star's alerts have said, if it alerts again only for news.


class Cooldown:
    """Keeps a star from alerting again too soon on one topic."""

    def __init__(self, client: Client, population: str, topic: str, config: settings.Worker) -> None:
        self._client, self._factor = client, config.cooldown_factor
        self.is_set_by_site = bool({"cooldown_seconds", "cooldown_factor"} & config.model_fields_set)
        self._milliseconds = int(config.cooldown_seconds * 1000)
        # The keys name the topic, since an alert delivered to one topic's subscribers has not reached another's.
        self._keys, self._format_1_keys = (f"{prefix(population)}{kind}:{topic}:" for kind in ("alerted", "cooldown"))
        self._change_keys = f"{prefix(population)}changed:{topic}:"

    def recall(self, stars: Collection[StarKey], withdrawn: Collection[str]) -> dict[StarKey, Sighting]:
        """Return the last alert of each star that is cooling down, or that is remembered for the long term.

        Alerts from the model versions in `withdrawn` are left out.
        """
        if not (stars and self._milliseconds):
            return {}
        keys = [
            (_key(self._keys, star), self._format_1_keys + star.id, _key(self._change_keys, star)) for star in stars
        ]
        replies = self._client.mget([key for star_keys in keys for key in star_keys])
        known = {}
        for star, stored, format_1, change in zip(stars, replies[::3], replies[1::3], replies[2::3], strict=True):
            with suppress(msgspec.DecodeError):
                if change and (last := msgspec.json.decode(change, type=Sighting)).model_version not in withdrawn:
                    known[star] = msgspec.structs.replace(last, p_value=math.inf)  # Any other reason may alert again.
            with suppress(msgspec.DecodeError, ValueError):
                if stored and (last := msgspec.json.decode(stored, type=Sighting)).model_version not in withdrawn:
                    known[star] = last
                elif format_1 and not withdrawn:  # A record of format 1 names no band and no model.
                    p_value, alert_id = format_1.decode().split()
                    known[star] = Sighting(float(p_value), alert_id, "")
        return known

    def admits(
        self, star: StarKey, sighting: Sighting, known: dict[StarKey, Sighting], is_for_change: bool = False
    ) -> bool:
        """Return whether to alert. An admitted alert is noted in `known`, for a star that comes twice in one batch.

        `is_for_change` says that the strongest reason is a change. A star alerts once for that change, however much
        stranger it grows.
        """
        last = known.get(star) if self._milliseconds else None
        if last:
            is_replay = sighting.alert_id == last.alert_id
            is_known_change = is_for_change and sighting.changed_at <= last.told_until
            is_stranger = sighting.p_value * self._factor < last.p_value and not is_known_change
            is_news = not sighting.said <= last.said if sighting.said and last.said else is_stranger
            if not (is_replay or is_news or sighting.changed_at > last.told_until):
                return False
            told_until = max(sighting.told_until, last.told_until)
            sighting = msgspec.structs.replace(sighting, told_until=told_until, said=sighting.said | last.said)
        known[star] = sighting
        return True

    def begin(self, delivered: Iterable[tuple[StarKey, Sighting]]) -> None:
        """Start the cooldown of each star whose alert was delivered."""
        pipeline = self._client.pipeline(transaction=False)
        for star, sighting in delivered if self._milliseconds else ():
            pipeline.set(_key(self._keys, star), msgspec.json.encode(sighting), px=self._milliseconds)
            if sighting.said or sighting.told_until > _NEVER:
                pipeline.set(_key(self._change_keys, star), msgspec.json.encode(sighting), ex=_CHANGES_SECONDS)
        pipeline.execute()


def _key(start: str, star: StarKey) -> bytes:
    return start.encode() + msgspec.json.encode(star)

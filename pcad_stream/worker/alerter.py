"""Which of a batch's strange curves reach the astronomer: those that neither the cooldown nor a storm keeps back."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.daemon.dead_letters import letter_for, source_of
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.formats import records
from pcad_stream.formats.records import HELD_BACK, Alert, DeadLetter
from pcad_stream.method.arrays import Array
from pcad_stream.method.explain import fold
from pcad_stream.scoring import Verdicts
from pcad_stream.store.cooldown import Cooldown, Sighting, Star
from pcad_stream.transport.base import Message
from pcad_stream.worker.storm import Storm, Weather


class Alerted(NamedTuple):
    alerts: list[Alert]
    held_back: list[DeadLetter]
    suppressed: int  # By the cooldown.
    cooling: list[tuple[Star, Sighting]]
    weather: Weather


class Alerter:
    def __init__(
        self, population: str, rule: settings.Alerting, cooldown: Cooldown, storm: Storm, redis: RedisGuard
    ) -> None:
        self._population, self._rule = population, rule
        self._cooldown, self._storm, self._redis = cooldown, storm, redis

    def decide(self, verdicts: Verdicts, keys: Array, messages: Sequence[Message], withdrawn: set[str]) -> Alerted:
        """`keys` and `messages` are those of each curve."""
        fired = verdicts.alerting(self._rule)
        firing, sources = verdicts.take(fired), [messages[row] for row in fired]
        ids = [records.alert_id(self._population, source_of(message), message.value or b"") for message in sources]
        stars = [Star(curve.band, curve.id) for curve in firing.curves]
        # With Redis down nothing is known, so everything alerts.
        nothing: dict[Star, Sighting] = {}
        known = self._redis.attempt(partial(self._cooldown.recall, stars, withdrawn), nothing) if fired else nothing
        sightings = self._sightings(firing, ids)
        admitted = [row for row, star in enumerate(stars) if self._cooldown.admits(star, sightings[row], known)]

        # Whoever sets a threshold has asked for all that it gives, however many.
        past_threshold = firing.past_threshold(self._rule)
        rated = [row for row in admitted if not past_threshold[row]]
        scored_stars = len(np.unique(keys[verdicts.prepared.usable]))
        weather = self._storm.weigh(scored_stars, keys[fired][rated], firing.scored.p_value[rated])
        held = {rated[n] for n in weather.held}

        sent = [row for row in admitted if row not in held]
        alerts = firing.alerts(sent, [ids[row] for row in sent], self._rule, self._population)
        for alert, row in zip(alerts, sent, strict=True):
            alert.source = source_of(sources[row])
        letters = [_held_back(sources[row], sightings[row]) for row in sorted(held)]
        # A star with a curve held back must still be free to alert when that is sent again.
        cooling = {stars[row] for row in sent} - {stars[row] for row in held}
        return Alerted(alerts, letters, len(fired) - len(admitted), [(star, known[star]) for star in cooling], weather)

    def delivered(self, alerted: Alerted) -> None:
        # Only now: a cooldown begun any sooner could swallow an alert that a crash kept from being delivered.
        if alerted.cooling:
            self._redis.attempt(partial(self._cooldown.begin, alerted.cooling), None)
        self._storm.record(alerted.weather)

    def _sightings(self, firing: Verdicts, ids: list[str]) -> list[Sighting]:
        sightings = []
        p_values, reasons = firing.scored.p_value.tolist(), firing.reasons(self._rule)
        for curve, p_value, alert_id, (_, _, changed_at) in zip(firing.curves, p_values, ids, reasons, strict=True):
            time = None if changed_at is None else fold(curve)[2]
            change = () if changed_at is None or time is None else (changed_at, float(time.max()))
            sightings.append(Sighting(p_value, alert_id, firing.model.version, *change))
        return sightings


def _held_back(message: Message, sighting: Sighting) -> DeadLetter:
    detail = f"its p_value was {sighting.p_value:.2g} by model {sighting.model_version}, in an alert storm"
    return letter_for(message, HELD_BACK, detail)

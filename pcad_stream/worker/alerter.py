"""Which of a batch's curves reach the astronomer.

They are strange, or like the marked ones; and no mark, cooldown or storm keeps them back.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from pcad_stream import settings
from pcad_stream.daemon.dead_letters import letter_for, source_of
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.formats import records
from pcad_stream.formats.records import HELD_BACK, LIKE_MARKED, Alert, DeadLetter
from pcad_stream.method.engine import Reasons
from pcad_stream.method.explain import told_until
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.scoring.marks import set_interest
from pcad_stream.scoring.verdicts import Verdicts
from pcad_stream.store.cooldown import Cooldown, Sighting, StarKey
from pcad_stream.transport.base import Message
from pcad_stream.worker.lookalikes import Choice, Lookalikes
from pcad_stream.worker.marked import Marked
from pcad_stream.worker.storm import Storm, Weather


class Batch(NamedTuple):
    verdicts: Verdicts
    keys: Array  # This and the next have an item for each curve.
    messages: Sequence[Message]
    marked: Marked


class Alerted(NamedTuple):
    rows: list[int]
    alerts: list[Alert]
    held_back: list[DeadLetter]
    suppressed: int  # Strange curves, by the cooldown or a mark.
    cooling: list[tuple[StarKey, Sighting]]
    weather: Weather
    choice: Choice


class Alerter:
    def __init__(
        self,
        population: str,
        rule: settings.Alerting,
        cooldown: Cooldown,
        storm: Storm,
        lookalikes: Lookalikes,
        redis: RedisGuard,
    ) -> None:
        self._population, self._rule = population, rule
        self._cooldown, self._storm, self._lookalikes, self._redis = cooldown, storm, lookalikes, redis

    def decide(self, batch: Batch, withdrawn: set[str]) -> Alerted:
        verdicts, keys, messages, marked = batch
        strange = verdicts.alerting(self._rule)
        fired = [row for row in strange if row not in marked.quiet]
        alike = sorted(marked.alike - set(strange))
        stars = {row: StarKey(verdicts.curves[row].band, verdicts.curves[row].id) for row in fired + alike}
        # With Redis down nothing is known, so everything alerts.
        known: dict[StarKey, Sighting] = {}
        if stars:
            known = self._redis.attempt(partial(self._cooldown.recall, list(stars.values()), withdrawn), known)
        firing = verdicts.take(fired)
        reasons = dict(zip(fired, firing.reasons(self._rule), strict=True))
        sightings = dict(zip(fired, _sightings(firing, reasons.values(), self._ids(messages, fired)), strict=True))
        if verdicts.model.engine.alerts_only_news and not self._cooldown.is_set_by_site:
            # That a marked star has changed is news in itself.
            for row in set(fired) - marked.changed.keys():
                sightings[row] = replace(sightings[row], said=_said_by(reasons[row]))
        changed = {row for row, found in reasons.items() if found.why[:1] == ["change"]}
        for row, alert_id in zip(alike, self._ids(messages, alike), strict=True):
            sightings[row] = Sighting(1.0, alert_id, verdicts.model.version)  # So that any strange curve passes it.
        admitted = [row for row in stars if self._cooldown.admits(stars[row], sightings[row], known, row in changed)]
        candidates = sorted(set(admitted) & set(alike))
        admitted = sorted(set(admitted) - set(alike))

        # Whoever sets a threshold has asked for all that it gives, however many.
        past_threshold = verdicts.past_threshold(self._rule)
        rated = [row for row in admitted if not past_threshold[row]]
        scored_stars = len(np.unique(keys[verdicts.prepared.usable]))
        weather = self._storm.weigh(scored_stars, keys[rated], verdicts.scored.p_value[rated])
        held = {rated[n] for n in weather.held}
        choice = self._lookalikes.choose(scored_stars, marked.interest[candidates])

        sent = sorted((set(admitted) - held) | {candidates[n] for n in choice.chosen})
        letters = [_held_back(messages[row], sightings[row]) for row in sorted(held)]
        # A star with a curve held back must still be free to alert when that is sent again.
        cooling = [(star, known[star]) for star in {stars[row] for row in sent} - {stars[row] for row in held}]
        lookalikes = [row for row in sent if row not in reasons]
        reasons |= zip(lookalikes, verdicts.take(lookalikes).reasons(self._rule), strict=True)
        alerts = self._alerts(batch, sent, [sightings[row].alert_id for row in sent], [reasons[row] for row in sent])
        return Alerted(sent, alerts, letters, len(strange) - len(admitted), cooling, weather, choice)

    def delivered(self, alerted: Alerted) -> None:
        # Only now: a cooldown begun any sooner could swallow an alert that a crash kept from being delivered.
        if alerted.cooling:
            self._redis.attempt(partial(self._cooldown.begin, alerted.cooling), None)
        self._storm.record(alerted.weather)
        self._lookalikes.record(alerted.choice)

    def _ids(self, messages: Sequence[Message], rows: list[int]) -> list[str]:
        return [records.alert_id(self._population, source_of(messages[n]), messages[n].value or b"") for n in rows]

    def _alerts(self, batch: Batch, rows: list[int], ids: list[str], reasons: list[Reasons]) -> list[Alert]:
        alerts = batch.verdicts.alerts(rows, ids, self._rule, self._population, reasons)
        set_interest(alerts, batch.marked.interest[rows])
        for alert, row in zip(alerts, rows, strict=True):
            alert.source, alert.alerted_at = source_of(batch.messages[row]), records.timestamp()
            if row in batch.marked.alike:
                alert.why.append(LIKE_MARKED)
        return alerts


def _sightings(firing: Verdicts, reasons: Iterable[Reasons], ids: list[str]) -> list[Sighting]:
    sightings = []
    for curve, p_value, alert_id, found in zip(
        firing.curves, firing.scored.p_value.tolist(), ids, reasons, strict=True
    ):
        last = told_until(curve, found.changed_at)
        change = () if found.changed_at is None or last is None else (found.changed_at, last)
        sightings.append(Sighting(p_value, alert_id, firing.model.version, *change))
    return sightings


def _said_by(reasons: Reasons) -> frozenset[str]:
    """Return the kinds of news that an alert with these reasons tells.

    Which of two shapes' evidence leads is no news, and a change is new by its date and not by its family.
    """
    kinds = {"shape" if why.endswith("_shape") else why for why in reasons.why}
    return frozenset(kinds | {reasons.family} if reasons.family and reasons.why[0] != "change" else kinds)


def _held_back(message: Message, sighting: Sighting) -> DeadLetter:
    detail = f"its p_value was {sighting.p_value:.2g} by model {sighting.model_version}, in an alert storm"
    return letter_for(message, HELD_BACK, detail)

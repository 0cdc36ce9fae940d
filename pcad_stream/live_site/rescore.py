"""Scoring messages again. It joins no group and touches no reservoir, so the live system does not notice."""

from collections.abc import Iterable
from typing import NamedTuple

from pcad_stream.batching import batches
from pcad_stream.daemon.dead_letters import decode_all, source_of
from pcad_stream.formats import curve_message, records
from pcad_stream.formats.records import Alert, Score
from pcad_stream.formats.score_table import strangest_first
from pcad_stream.method.describe.levelling import levelled
from pcad_stream.method.model import Model
from pcad_stream.method.points.cleaning import cleaned
from pcad_stream.scoring.marks import Lineup, Marks, set_interest
from pcad_stream.scoring.verdicts import judge
from pcad_stream.settings import Alerting
from pcad_stream.transport.base import Message

_BYTES_A_POINT = 16


class Rescored(NamedTuple):
    scores: list[Score]  # Strangest first, like the alerts.
    alerts: list[Alert]  # The strangest of each star in each band, which stands in for the cooldown.
    malformed: int


def rescore(
    model: Model, messages: Iterable[Message], rule: Alerting, population: str, alerting: bool, marks: Marks
) -> Rescored:
    scores: list[Score] = []
    alerts: dict[tuple[str | None, str], Alert] = {}
    malformed = 0
    for batch in batches(messages, lambda message: len(message.value or b"") // _BYTES_A_POINT):
        curves, sound, letters = decode_all(batch, curve_message.decode)
        verdicts = judge(model, list(map(levelled, marks.at_kept_periods(cleaned(curves)[0]))))
        judged = verdicts.records_with_reasons(rule)
        if marks.n_marked:
            set_interest(judged, marks.opinion(Lineup.of(verdicts)).interest)
        scores += judged
        malformed += len(letters)
        rows = verdicts.alerting(rule) if alerting else []
        ids = [records.alert_id(population, source_of(sound[row]), sound[row].value or b"") for row in rows]
        for alert, row in zip(verdicts.alerts(rows, ids, rule, population), rows, strict=True):
            alert.source, alert.interest = source_of(sound[row]), judged[row].interest
            alert.alerted_at = records.timestamp()
            star = alert.band, alert.id
            alerts[star] = strangest_first([alerts.get(star, alert), alert])[0]
    return Rescored(strangest_first(scores), strangest_first(list(alerts.values())), malformed)

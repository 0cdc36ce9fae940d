"""The stars under review: what is needed to filter and sort them all, and to make a card for any."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from pcad_stream.catalogs.labels import Labels
from pcad_stream.formats import records
from pcad_stream.formats.mark import Key, Portrait
from pcad_stream.formats.records import Alert, Score
from pcad_stream.judging.families import STRANGE, KnownTypes
from pcad_stream.judging.marks import Lineup, portrait_in
from pcad_stream.judging.scoring import EXPLAIN_ALL, Verdicts
from pcad_stream.judging.words import known_as
from pcad_stream.method.engine import Reasons
from pcad_stream.review.findings import Findings
from pcad_stream.review.page import card_of, clusters_of


@dataclass(slots=True)
class Star:
    score: Score
    source: bytes | tuple[Verdicts, int]  # An alert as it came, or a row of a batch.
    alerted: bool
    edition: str  # A star's next alert is another edition of its card.
    why: list[str]
    snr: float
    amplitude: float | None
    text: str  # What a search looks through.
    group: int | None = None  # Among the page's clusters.

    def portrait(self) -> Portrait:
        if isinstance(self.source, bytes):
            return Portrait.of_alert(records.decode(self.source, Alert))
        return portrait_in(*self.source)

    def card(self, known_types: KnownTypes) -> dict[str, Any]:
        if isinstance(self.source, bytes):
            alert = records.decode(self.source, Alert)
        else:
            verdicts, row = self.source
            [alert] = verdicts.alerts([row], [""], EXPLAIN_ALL, "")
            alert.why, alert.hint = self.why, alert.hint if self.why else None
            alert.family, alert.family_share = self.score.family, self.score.family_share
        alert.known_name, alert.known_type = self.score.known_name, self.score.known_type
        return card_of(alert, self.alerted, self.group, known_types) | {"centroid": alert.centroid}


class Stars:
    """A star that comes again replaces itself."""

    def __init__(self, findings: Findings, labels: Labels) -> None:
        self.findings, self._labels = findings, labels
        self.rows: dict[Key, int] = {}
        self.all: list[Star] = []
        self.lineup, self.known_types = Lineup.join([]), KnownTypes()

    def add_batch(self, verdicts: Verdicts, alerting: Sequence[int] = ()) -> None:
        usable = np.flatnonzero(verdicts.prepared.usable)
        batch, is_alerting = verdicts.take(usable.tolist()), np.isin(usable, alerting)
        reasons = _reasons(batch, np.flatnonzero(is_alerting | (batch.scored.p_value < STRANGE)).tolist())
        snr, amplitudes = batch.prepared.snr.tolist(), batch.prepared.amplitude.tolist()
        groups, stars = self._groups(), []
        for row, (score, curve) in enumerate(zip(batch.records(), batch.curves, strict=True)):
            self._labels.label(score, curve.ra, curve.dec)
            amplitude = amplitudes[row] if amplitudes[row] > 0 else None
            own = reasons.get(row, Reasons([], None, None))
            score.family, score.family_share = own.family, own.family_share
            facts = (own.why, snr[row], amplitude, _text(score, curve.meta))
            group = groups.get((score.model_version, score.cluster))
            stars.append(Star(score, (batch, row), bool(is_alerting[row]), "", *facts, group))
        self._add(stars, Lineup.of(batch))

    def add_alert(self, alert: Alert, raw: bytes) -> None:
        """Raises ValueError if it is not one that a worker could have sent."""
        lineup = Lineup.of_alert(alert)
        if alert.p_value is None or alert.global_score is None or alert.local_score is None or not alert.points.phase:
            raise ValueError("it has no scores, or no points")
        self._labels.label(alert, alert.ra, alert.dec)
        score = Score(**{name: getattr(alert, name) for name in Score.__struct_fields__})
        facts = (alert.why, alert.snr, alert.amplitude, _text(alert, alert.meta))
        self._add([Star(score, raw, True, alert.alert_id, *facts, self._nearest_group(alert))], lineup)

    def _add(self, stars: list[Star], lineup: Lineup) -> None:
        last = {key: n for n, key in enumerate(lineup.keys)}
        new = [n for key, n in last.items() if key not in self.rows]
        self.rows |= {lineup.keys[n]: len(self.all) + place for place, n in enumerate(new)}
        self.known_types.merge(KnownTypes.of(stars[n].score for n in new))
        self.all += [stars[n] for n in new]
        self.lineup = Lineup.join(
            [self.lineup, Lineup([lineup.keys[n] for n in new], lineup.traits[new], lineup.prior[new])]
        )
        for key, n in last.items():
            row = self.rows[key]
            self.all[row], self.lineup.traits[row], self.lineup.prior[row] = stars[n], lineup.traits[n], lineup.prior[n]

    def _groups(self) -> dict[tuple[Any, Any], int]:
        return {cluster: n for n, cluster in enumerate(clusters_of(self.findings, []))}

    def _nearest_group(self, alert: Alert) -> int | None:
        """Models come and go by the hour, so an alert is filed under the shown centroid that is most like its own."""
        shown = [centroid for model in self.findings.models.values() for centroid in model.centroids]
        if not shown or len(shown[0]) != len(alert.centroid):
            return None
        correlation = np.fft.irfft(np.fft.rfft(shown) * np.fft.rfft(alert.centroid).conj())
        return int(correlation.max(axis=1).argmax())


def _reasons(verdicts: Verdicts, rows: list[int]) -> dict[int, Reasons]:
    stars = verdicts.take(rows)
    reasons = stars.model.engine.reasons(stars.curves, stars.scored)
    return dict(zip(rows, reasons, strict=True))


def _text(score: Score, meta: Any) -> str:
    written = "" if meta is None else msgspec.json.encode(meta).decode()
    return f"{score.id} {known_as(score)} {written}".lower()

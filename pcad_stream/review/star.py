"""One star under review: what is needed to filter and sort it, and to make its card."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import msgspec
import numpy as np

from pcad_stream.formats import records
from pcad_stream.formats.mark import Key, Portrait, Sight
from pcad_stream.formats.records import Alert, Score
from pcad_stream.method.describe.levelling import levelled
from pcad_stream.method.engine import Reasons
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve
from pcad_stream.review.cards import curve_of, meta_as_text
from pcad_stream.scoring.explaining import Explanation, explain_row, explain_star
from pcad_stream.scoring.families import STRANGE
from pcad_stream.scoring.marks import Lineup, at_kept_period, portrait_in
from pcad_stream.scoring.verdicts import EXPLAIN_ALL, IF_STRANGE, Verdicts, judge
from pcad_stream.settings import Alerting

Fetch = Callable[[Alert], Curve | None]  # Gives the curve that raised an alert, if that can still be had.


@dataclass(slots=True)
class ReviewedStar:
    score: Score
    source: bytes | tuple[Verdicts, int] | Curve  # An alert as it came, a row of a batch, or a curve that has no model.
    traits: Array | None = None  # This and the next are as in a `Lineup`.
    prior: float = np.nan
    why: Sequence[str] = ()
    snr: float = 0.0
    meta: str = ""  # As JSON.
    alerted: bool = False
    alerted_at: str | None = None
    population: str = ""
    group: int | None = None  # Among the page's clusters.

    @property
    def key(self) -> Key:
        return self.score.band, self.score.id

    @property
    def is_scored(self) -> bool:
        return self.score.status == "scored"

    def curve(self, fetch: Fetch) -> Curve:
        """Return the star's points. If those of an alert cannot be fetched, the few in the alert serve."""
        if isinstance(self.source, bytes):
            return levelled(found) if (found := fetch(alert := self.alert())) else curve_of(alert)
        return self.source if isinstance(self.source, Curve) else self.source[0].curves[self.source[1]]

    def explanation(self, fetch: Fetch = lambda alert: None) -> Explanation:
        """Measure the star as it was judged. Raises UserError if it cannot be measured."""
        return explain_row(*self.source) if isinstance(self.source, tuple) else explain_star(self.curve(fetch), None)

    def alert(self) -> Alert:
        """Return the alert of a scored star, which is made now if the star raised none."""
        if isinstance(self.source, tuple):
            verdicts, row = self.source
            [alert] = verdicts.alerts([row], [""], EXPLAIN_ALL if self.why else IF_STRANGE, "")
            alert.why, alert.hint = list(self.why), alert.hint if self.why else None
            alert.family, alert.family_share = self.score.family, self.score.family_share
        else:
            alert = records.decode(cast(bytes, self.source), Alert)
        alert.known_name, alert.known_type = self.score.known_name, self.score.known_type
        alert.alerted_at = self.alerted_at
        return alert

    def sight(self) -> Sight:
        portrait = None
        if self.is_scored:
            portrait = portrait_in(*self.source) if isinstance(self.source, tuple) else Portrait.of_alert(self.alert())
        return Sight(portrait, self.score.ra, self.score.dec)

    def at_period(self, period: float, model: Model | None, rule: Alerting, fetch: Fetch) -> "ReviewedStar":
        """Return the star scored at another period, or itself if it cannot be.

        `model` is for an alert, since a batch has one.
        """
        if isinstance(self.source, tuple):
            model = self.source[0].model
        if model is None or isinstance(self.source, Curve) or self.score.period == period:
            return self
        verdicts = judge(model, [levelled(at_kept_period(self.curve(fetch), period))])
        [star] = stars_of(verdicts, verdicts.alerting(rule))
        known = {name: getattr(self.score, name) for name in ("band", "known_name", "known_type")}
        alerted = star.alerted or self.alerted_at is not None  # An alert that was raised stays one.
        return replace(
            star, score=msgspec.structs.replace(star.score, **known), alerted=alerted, alerted_at=self.alerted_at
        )


def stars_of(verdicts: Verdicts, alerting: Sequence[int] = ()) -> list[ReviewedStar]:
    is_alerting, lineup = np.isin(np.arange(len(verdicts.curves)), alerting), Lineup.of(verdicts)
    rows = np.flatnonzero(is_alerting | (verdicts.scored.p_value < STRANGE)).tolist()
    strange = verdicts.take(rows)
    reasons = dict(zip(rows, strange.model.engine.reasons(strange.curves, strange.scored), strict=True))
    stars, snr = [], verdicts.prepared.snr.tolist()
    for row, (score, curve) in enumerate(zip(verdicts.records(), verdicts.curves, strict=True)):
        found = reasons.get(row, Reasons([]))
        score.family, score.family_share = found.family, found.family_share
        facts = (found.why, snr[row], meta_as_text(curve.meta), bool(is_alerting[row]))
        stars.append(ReviewedStar(score, (verdicts, row), lineup.traits[row], lineup.prior[row], *facts))
    return stars


def star_of(alert: Alert, raw: bytes) -> ReviewedStar:
    """Raises ValueError if it is not an alert that a worker could have sent."""
    lineup = Lineup.of_alert(alert)
    if alert.p_value is None or alert.global_score is None or alert.local_score is None or not alert.points.phase:
        raise ValueError("it has no scores, or no points")
    facts = (alert.why, alert.snr, meta_as_text(alert.meta), True, alert.alerted_at, alert.population)
    return ReviewedStar(score_in(alert), raw, lineup.traits[0], lineup.prior[0], *facts)


def score_in(alert: Alert) -> Score:
    return Score(**{name: getattr(alert, name) for name in Score.__struct_fields__})

"""All the stars under review, each at the period that the marks keep for it."""

from collections.abc import Iterable

import numpy as np

from pcad_stream.formats.mark import Key, as_columns
from pcad_stream.formats.records import Alert, Score
from pcad_stream.method.model import Model
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.review.cards import BriefAlert, Card, bare_card, card_of, earlier_than
from pcad_stream.review.clusters import Clusters
from pcad_stream.review.page_contents import PageContents
from pcad_stream.review.star import Fetch, ReviewedStar, score_in, star_of, stars_of
from pcad_stream.scoring.families import KnownTypes
from pcad_stream.scoring.marks import Lineup, Marks
from pcad_stream.scoring.verdicts import Verdicts

_NO_TRAITS = np.full(as_columns([]).traits().shape[1], np.nan)


class ReviewedStars:
    """The stars by key. A star that comes again replaces itself, but nothing replaces an alert except a later one."""

    def __init__(self, findings: PageContents, labels: Labels, fetch: Fetch = lambda alert: None) -> None:
        self.findings, self.clusters, self.known_types = findings, Clusters(()), KnownTypes()
        self.by_key: dict[Key, ReviewedStar] = {}
        self.earlier_scores: dict[Key, Score] = {}  # Of each star's latest alert, which may be from before the review.
        self.fetch, self._labels, self._marks = fetch, labels, Marks()
        self._as_given: dict[Key, ReviewedStar] = {}
        self._kept: dict[Key, float | None] = {}  # The period at which a star of `by_key` was scored again.
        self._models: dict[str, Model] = {}  # By population.
        self._alerts: dict[Key, dict[str, BriefAlert]] = {}

    def add_batch(self, verdicts: Verdicts) -> None:
        """Add a batch of stars that were read from files."""
        self.findings.add(verdicts)
        self.clusters = Clusters(self.findings.models.values())
        self._add(stars_of(verdicts, verdicts.alerting(self.findings.rule)))

    def add_unjudged(self, curve: Curve, score: Score) -> None:
        self._add([ReviewedStar(score, curve)])

    def add_sample(self, population: str, sample: list[tuple[Verdicts, list[ReviewedStar]]]) -> None:
        """Add the stars of a live population's reservoir, and the model that judged them."""
        for verdicts, _ in sample:
            self.findings.add_population(verdicts)
            self._models[population] = verdicts.model
        self.clusters, self._kept = Clusters(self.findings.models.values()), {}
        self._add([*self._as_given.values(), *(star for _, stars in sample for star in stars)])

    def add_alert(self, alert: Alert, raw: bytes) -> None:
        self._add([star_of(alert, raw)])
        self.add_earlier(alert)
        self.findings.alerts += 1

    def add_earlier(self, alert: Alert) -> None:
        """List an alert on its star's card, without adding the star."""
        briefs = self._alerts.setdefault(key := (alert.band, alert.id), {})
        briefs[alert.alert_id] = brief = BriefAlert.of(alert)
        if brief.alerted_at == max(other.alerted_at for other in briefs.values()):
            self.earlier_scores[key] = score_in(alert)
        if (star := self.by_key.get(key)) and star.score.ra is None:  # An older release's reservoir has no positions.
            star.score.ra, star.score.dec = alert.ra, alert.dec

    def as_given(self, key: Key) -> ReviewedStar:
        return self._as_given[key]

    def kind_of(self, star: ReviewedStar) -> str | None:
        return self.clusters.kind_of(star.score.star_type, star.group)

    def follow(self, marks: Marks) -> None:
        self._marks = marks
        for key in [key for key in self._as_given if self._kept.get(key) != marks.period_of(key)]:
            self._show(key)

    def at_period(self, key: Key, period: float | None) -> ReviewedStar:
        """Return the star at a kept period, or at the period that it came with if that is None."""
        given = self._as_given[key]
        if period is None:
            return given
        if self._kept.get(key) == period:
            return self.by_key[key]
        return given.at_period(period, self._models.get(given.population), self.findings.rule, self.fetch)

    def lineup(self) -> Lineup:
        stars = self.by_key.values()
        traits = np.reshape(
            [_NO_TRAITS if star.traits is None else star.traits for star in stars], (-1, len(_NO_TRAITS))
        )
        return Lineup(list(self.by_key), traits, np.array([star.prior for star in stars], float))

    def edition(self, key: Key) -> str:
        """Return a text that changes whenever the star's card does."""
        star = self.by_key[key]
        return (
            f"{star.alerted_at} {star.score.p_value} {star.score.period} {star.group} {len(self._alerts.get(key, ()))}"
        )

    def card(self, key: Key) -> Card:
        star = self.by_key[key]
        given, briefs = self._as_given[key], self._alerts.get(key, {}).values()
        if star.is_scored:
            card = card_of(star.alert(), star.alerted, star.group, self.known_types)
        else:
            card = bare_card(star.score, curve=star.curve(self.fetch))
        if star is not given and star.alerted_at:  # Its alert was at another period, and so is one of the earlier ones.
            card["reason"] += f" That is at the kept period; it alerted at {given.score.period:.5g} d."
        return card | {"earlier": earlier_than((star.alerted_at or None) if star is given else None, briefs)}

    def _add(self, stars: Iterable[ReviewedStar]) -> None:
        for star in stars:
            before = self._as_given.get(star.key)
            if before and (star.alerted_at or "", star.is_scored) < (before.alerted_at or "", before.is_scored):
                continue
            if star.score.ra is None and (earlier := self.earlier_scores.get(star.key)):
                star.score.ra, star.score.dec = earlier.ra, earlier.dec
            self._labels.label(star.score, star.score.ra, star.score.dec)
            if not before:
                self.known_types.merge(KnownTypes.of([star.score]))
            self._as_given[star.key] = star
            self._kept.pop(star.key, None)
            self._show(star.key)

    def _show(self, key: Key) -> None:
        period = self._marks.period_of(key)
        star = self.by_key[key] = self.at_period(key, period)
        self._kept[key] = period
        star.group = self.clusters.place_of(star.score.model_version, star.score.cluster)
        if star.group is None and isinstance(star.source, bytes) and self.clusters.shown:
            star.group = self.clusters.nearest(star.alert())

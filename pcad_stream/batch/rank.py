"""Scoring curves, each by the model of its band, and choosing the strangest."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.batch.catalogs import labels_of
from pcad_stream.batch.rows import best_rows, known_types, rows_of
from pcad_stream.batching import batches
from pcad_stream.formats.records import Score
from pcad_stream.formats.score_table import Counts, Rows, as_parquet, joined, strangest_first, table_of
from pcad_stream.method.model import Model, serves
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.points.curve import Curve, points_in
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.review.page_contents import Gathered
from pcad_stream.scoring.families import KnownTypes
from pcad_stream.scoring.marks import Lineup, Marks
from pcad_stream.scoring.progress import SILENT, Watcher
from pcad_stream.scoring.verdicts import Verdicts, judge, unknown_bands, unscored, warm_up

Cluster = tuple[str | None, int | None]  # A model's version, and one of its clusters.
Observer = Callable[[Verdicts, list[Score]], None]  # Sees each batch, with a score for each of its curves.
OnLeft = Callable[[Curve, Score], None]  # Sees each curve that has no model.
_ROWS_HELD = 20_000  # Before the best are picked from them.


class Judged(NamedTuple):
    verdicts: list[Verdicts]  # By model.
    left: list[Score]  # Those that have no model.
    places: Array  # Of them all, in that order, among the curves that were given.


@dataclass(frozen=True)
class Models:
    by_band: dict[str, Model]  # As in `Samples`. A model that the user gave is under "".
    any_band: bool
    is_given: bool = False

    def judge(self, curves: Sequence[Curve]) -> Judged:
        models = {band: self._for(band) for band in dict.fromkeys(map(attrgetter("band"), curves))}
        groups: dict[Model | str, Sequence[int]] = dict.fromkeys(models.values(), range(len(curves)))
        if len(groups) > 1:
            groups = {group: [row for row, c in enumerate(curves) if models[c.band] == group] for group in groups}
        served = {model: rows for model, rows in groups.items() if isinstance(model, Model)}
        left = [(row, why) for why, rows in groups.items() if isinstance(why, str) for row in rows]
        return Judged(
            [judge(model, [curves[row] for row in rows]) for model, rows in served.items()],
            [unscored(curves[row], why, None) for row, why in left],
            np.array([*chain(*served.values()), *(row for row, _ in left)], int),
        )

    def _for(self, band: str | None) -> Model | str:
        """Return the model for a band, or the reason that there is none."""
        if not self.is_given:
            return self.by_band.get("" if self.any_band else band or "", "no_model")
        model = self.by_band[""]
        return model if self.any_band or serves(model, band) else "other_band"


@dataclass
class RankingResults:
    """What is kept of the scores. Only `rows` and `lineups` grow with the archive."""

    counts: Counts = field(default_factory=Counts)
    best: list[Rows] = field(default_factory=list)  # At least those that may be printed.
    page: Gathered = field(default_factory=Gathered)
    rows: list[Rows] = field(default_factory=list)
    lineups: list[Lineup] = field(default_factory=list)  # Of the rows that have a model.
    piece: int = 0
    left_out: dict[str, int] = field(default_factory=dict)  # Stars, by the band that a joint model never saw.
    known_types: KnownTypes = field(default_factory=KnownTypes)


@dataclass(frozen=True)
class Ranking:
    """Scores curves into a `RankingResults`, which holds only what is asked for here."""

    models: Models
    rule: settings.Alerting
    known: settings.Known
    top: int
    for_page: bool = False
    marks: Marks = field(default_factory=Marks)
    keeps_rows: bool = False
    packs_rows: bool = False  # A piece's rows leave it as the bytes of a Parquet file.

    def warm_up(self) -> None:
        labels_of(self.known)
        for model in self.models.by_band.values():
            warm_up(model)

    def blank(self, so_far: RankingResults, number: int) -> RankingResults:
        return RankingResults(piece=number)

    def wants(self, results: RankingResults, curve: Curve) -> bool:
        return True

    def fill(self, results: RankingResults, curves: Iterable[Curve]) -> None:
        score = partial(self._score, labels_of(self.known), results.piece)
        for scored in in_parallel(score, enumerate(batches(curves, points_in))):
            self.merge(results, scored)

    def pack(self, results: RankingResults) -> tuple[RankingResults, bytes | None]:
        results.best = [best_rows(joined(results.best), self.top)]
        if not self.packs_rows:
            return results, None
        return replace(results, rows=[], lineups=[], piece=0), as_parquet(results.rows)

    def merge(self, results: RankingResults, later: RankingResults) -> None:
        results.counts += later.counts
        results.left_out = dict(Counter(results.left_out) + Counter(later.left_out))
        results.known_types.merge(later.known_types)
        results.rows += later.rows
        results.lineups += later.lineups
        results.best += later.best
        if sum(map(len, results.best)) > _ROWS_HELD:
            results.best = [best_rows(joined(results.best), self.top)]
        if self.for_page:
            results.page.merge(later.page)

    def _score(self, labels: Labels | None, piece: int, batch: tuple[int, list[Curve]]) -> RankingResults:
        number, curves = batch
        judged, left, places = self.models.judge(self.marks.at_kept_periods(curves))
        parts = [rows_of(verdicts, self.rule, labels) for verdicts in judged] + ([table_of(left)] if left else [])
        # The rows keep the curves' order, so that ties do not depend on where a batch ends.
        rows = joined(parts).take(np.argsort(places)) if len(parts) > 1 else parts[0]
        results = RankingResults(Counts.of_rows(rows), [rows], rows=[rows] if self.keeps_rows else [])
        if labels:
            results.known_types = known_types(rows)
        for model in self.models.by_band.values():
            results.left_out |= Counter(chain(*unknown_bands(model, curves)))
        if self.for_page:
            rng = np.random.default_rng([piece, number])
            for verdicts in judged:
                results.page.merge(Gathered.of(verdicts, self.rule, rng))
        if self.marks.n_marked:
            stars = Lineup.join([Lineup.of(verdicts) for verdicts in judged])
            order = np.argsort(places[: len(stars.keys)])
            results.lineups = [Lineup([stars.keys[row] for row in order], stars.traits[order], stars.prior[order])]
        return results


def rank(
    curves: Iterable[Curve],
    models: Models,
    rule: settings.Alerting,
    observe: Observer,
    watcher: Watcher = SILENT,
    on_left: OnLeft = lambda curve, score: None,
) -> list[Score]:
    """Return a record for every curve, strangest first, for a command that needs the verdicts in its own process."""

    def score(batch: list[Curve]) -> tuple[list[tuple[Verdicts, list[Score]]], list[tuple[Curve, Score]]]:
        judged, left, places = models.judge(batch)
        unjudged = list(zip((batch[row] for row in places[len(places) - len(left) :]), left, strict=True))
        return [(verdicts, verdicts.records_with_reasons(rule)) for verdicts in judged], unjudged

    scores: list[Score] = []
    with watcher.activity("Scoring") as progress:
        for judged, left in in_parallel(score, batches(progress.counting(curves), points_in)):
            for verdicts, records in judged:
                scores += records
                observe(verdicts, records)
            for curve, record in left:
                scores.append(record)
                on_left(curve, record)
    return strangest_first(scores)


def top(scores: Iterable[Score], m: int, by: str) -> list[Score]:
    choose = heapq.nlargest if by == "interest" else heapq.nsmallest
    return choose(m, (score for score in scores if getattr(score, by) is not None), key=attrgetter(by))


def top_per_cluster(scores: Iterable[Score], m: int) -> dict[Cluster, list[Score]]:
    """Return the paper's local anomalies: the `m` lowest local scores of each cluster of each model."""
    clusters: dict[Cluster, list[Score]] = defaultdict(list)
    for score in scores:
        if score.status == "scored":
            clusters[score.model_version, score.cluster].append(score)
    return {cluster: top(clusters[cluster], m, "local_score") for cluster in sorted(clusters)}

"""Scoring files on all cores, and choosing the strangest."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import attrgetter

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.errors import UserError
from pcad_stream.formats.records import Score
from pcad_stream.formats.score_table import strangest_first
from pcad_stream.method.cores import in_parallel
from pcad_stream.method.curve import Curve, points_in
from pcad_stream.method.model import Model
from pcad_stream.offline.inputs import Inputs, Kept
from pcad_stream.offline.train import TrainingSet
from pcad_stream.offline.watcher import SILENT, Watcher
from pcad_stream.scoring import Verdicts, judge, unscored

ModelFor = Callable[[str | None], Model | str]  # For a band: its model, or the reason that it has none.
Cluster = tuple[str | None, int | None]  # A model's version, and one of its clusters.
Observer = Callable[[Verdicts, list[Score]], None]  # Sees each batch, with a score for each of its curves.


def rank(
    curves: Iterable[Curve],
    model_for: ModelFor,
    rule: settings.Alerting,
    observers: Sequence[Observer] = (),
    watcher: Watcher = SILENT,
) -> list[Score]:
    """A score for every curve, strangest first."""
    scores: list[Score] = []
    with watcher.activity("Scoring") as progress:
        work = batches(progress.counting(curves), points_in)
        for judged, left in in_parallel(partial(_score, model_for, rule), work):
            for verdicts, records in judged:
                scores += records
                for observe in observers:
                    observe(verdicts, records)
            scores += left
    return strangest_first(scores)


def one_model(model: Model, any_band: bool) -> ModelFor:
    return lambda band: model if any_band or not (band and model.bands) or band in model.bands else "other_band"


def train_each_band(
    inputs: Inputs, preparing: settings.Preparing, training: settings.Training, watcher: Watcher = SILENT
) -> tuple[Iterable[Curve], ModelFor]:
    """The curves once more, and a model for each of their bands."""

    def population(band: str | None) -> str | None:
        return None if inputs.any_band else band

    sets: dict[str | None, TrainingSet] = defaultdict(partial(TrainingSet, preparing, training))
    kept: Kept[Curve] = Kept()
    with watcher.activity("Reading") as reading:
        for batch in batches(reading.counting(inputs.curves()), points_in):
            for band in {population(curve.band) for curve in batch}:
                sets[band].add([curve for curve in batch if population(curve.band) == band])
            for curve in batch:
                kept.add(curve, points_in(curve))
    models = _fit_each(sets, watcher)
    return kept.items or inputs.curves(), lambda band: models.get(population(band), "no_model")


def top(scores: Iterable[Score], m: int, by: str) -> list[Score]:
    choose = heapq.nlargest if by == "interest" else heapq.nsmallest
    return choose(m, (score for score in scores if score.status == "scored"), key=attrgetter(by))


def top_per_cluster(scores: Iterable[Score], m: int) -> dict[Cluster, list[Score]]:
    """The paper's local anomalies: the `m` lowest local scores of each cluster of each model."""
    clusters: dict[Cluster, list[Score]] = defaultdict(list)
    for score in scores:
        if score.status == "scored":
            clusters[score.model_version, score.cluster].append(score)
    return {cluster: top(clusters[cluster], m, "local_score") for cluster in sorted(clusters)}


def _fit_each(sets: dict[str | None, TrainingSet], watcher: Watcher) -> dict[str | None, Model]:
    models: dict[str | None, Model] = {}
    faults: dict[str | None, UserError] = {}
    for band, stars in sets.items():
        try:
            models[band] = stars.fit(watcher)
        except UserError as fault:
            faults[band] = fault
    if not models:
        raise next(iter(faults.values()))
    if len(sets) > 1:
        watcher.note(f"Each of the {len(sets)} bands is ranked against its own model.")
    for band, cause in faults.items():
        watcher.note(f"pcad: band {band} has no model: {cause}")
    return models


def _score(
    model_for: ModelFor, rule: settings.Alerting, curves: list[Curve]
) -> tuple[list[tuple[Verdicts, list[Score]]], list[Score]]:
    """Those that have a model, by model; and the rest."""
    groups: dict[Model | str, list[Curve]] = defaultdict(list)
    for curve in curves:
        groups[model_for(curve.band)].append(curve)
    judged = [judge(model, group) for model, group in groups.items() if isinstance(model, Model)]
    left = [unscored(curve, why, None) for why, group in groups.items() if isinstance(why, str) for curve in group]
    return [(verdicts, verdicts.records_with_reasons(rule)) for verdicts in judged], left

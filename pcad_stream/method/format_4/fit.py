"""Training: centroids and the mixture from a sample; weights, peers and calibration from all the stars at hand."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import cast

import numpy as np

from pcad_stream.batching import batches
from pcad_stream.method.engine import MAX_K, Folds
from pcad_stream.method.evidence.views import MIN_STARS
from pcad_stream.method.fold.fit_mixture import fit_mixture, refine
from pcad_stream.method.fold.mixture import Mixture, Observed
from pcad_stream.method.fold.pooling import MOST_BANDS
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.format_4.correction import contested, corrected
from pcad_stream.method.format_4.engine import Engine4
from pcad_stream.method.format_4.fit_views import Judges, fit_views
from pcad_stream.method.format_4.new_kinds import new_kinds
from pcad_stream.method.format_4.odds import broad_levels, broad_prior, mixture_levels
from pcad_stream.method.format_4.preparation import Preparation4, PreparedStars
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.paper.choose_k import by_share, choose_centroids
from pcad_stream.method.paper.correlate import Correlator
from pcad_stream.method.paper.scores import global_score
from pcad_stream.method.points.curve import MOST_LOOKED_AT, Curve, bands_of, has_times, points_in, thinned
from pcad_stream.method.population.classes import Classes
from pcad_stream.method.population.neighbours import ClassNeighbours

_MIXTURE_STARS, _ROUNDS = 4000, 12
_DRAFT_MIXTURE_STARS, _DRAFT_ROUNDS = 2000, 4
_PARTS, _ROUNDS_WITHOUT = 4, 2
_LONGEST_SHARE = 0.01  # This share of the stars may be longer than the model is calibrated for.
_DRAFT_STARS, _DRAFT_SAMPLE, _DRAFT_K = 4000, 1000, 5
_EVENT_STARS, _EVENT_POINTS = 5000, 1_200_000
_CHUNK = 1000
_NAMED_STARS, _FEW_POINTS = 20_000, 25

TypeOf = Callable[[Curve], str | None]  # It returns the type that a catalogue gives a star.


class TooFewStarsError(ValueError):
    def __str__(self) -> str:
        return f"too few stars to train on: {self.args[0]}"


def fit(
    curves: Sequence[Curve],
    prepared: Prepared,
    preparation: Preparation4,
    *,
    k: int | None = None,
    max_k: int = 10,
    sample_size: int = 2000,
    seed: int = 0,
    held_out: Array | None = None,
    type_of: TypeOf | None = None,
    classes: Classes | None = None,
    progress: Callable[[], None] = lambda: None,
) -> Engine4:
    """Train a model. Unless it is joint, `curves` serve only for a closer look, and may lack their points.

    `held_out` masks stars that must not shape the centroids, so that they can test them. The model takes the given
    `classes` unless it can learn its own from `type_of`.
    """
    if preparation.joint:
        preparation = replace(preparation, bands=_common_bands(curves, prepared.usable))
        prepared = preparation.prepare(curves)
    usable = int(prepared.usable.sum())
    if usable < MIN_STARS:
        raise TooFewStarsError(f"{usable} usable of {len(prepared)}, and {MIN_STARS} are needed")
    if sample_size < MIN_STARS:
        raise ValueError(f"sample_size must be at least {MIN_STARS}, not {sample_size}")
    free = np.ones(len(prepared), bool) if held_out is None else ~held_out
    limit = min(MAX_K, min(sample_size, int((free & prepared.usable).sum())) // 3)
    if k is not None and not 1 <= k <= limit:
        raise ValueError(f"k must be from 1 to {limit} for this sample, not {k}")
    rng = np.random.default_rng(seed)
    curves = [thinned(curve) if has_times(curve) else curve for curve in curves]
    preparation, prepared = _with_events(curves, prepared, preparation, rng.spawn(1)[0])
    progress()
    if preparation.correct_periods and np.isfinite(prepared.timing).any():
        curves, prepared = _corrected(_draft(prepared, preparation, rng.spawn(1)[0]), curves, prepared, progress)
    rows = rng.permutation(np.flatnonzero(prepared.usable))
    centroids = choose_centroids(prepared.shapes[rows[free[rows]][:sample_size]], k, max_k, rng, progress)
    stars, curves = cast(PreparedStars, prepared.take(rows)), [curves[row] for row in rows]
    del prepared  # It is as large as the stars.
    longest = int(np.quantile(stars.points, 1 - _LONGEST_SHARE, method="higher"))
    preparation = replace(preparation, most_points=longest if longest < MOST_LOOKED_AT else None)
    engine = _engine(centroids, stars, curves, preparation, rng)
    progress()
    classes = (type_of and _learned_classes(curves, stars, type_of, preparation, rng)) or classes
    engine, sample = replace(engine, classes=classes), stars.take(slice(_NAMED_STARS))
    return replace(engine, neighbours=ClassNeighbours.of(sample, engine.star_types(sample).names))


def _with_events(
    curves: Sequence[Curve], prepared: Prepared, preparation: Preparation4, rng: np.random.Generator
) -> tuple[Preparation4, Prepared]:
    """Add the events found in a sample to the preparation. If there are any, prepare the stars with times again."""
    timed = [row for row in rng.permutation(np.flatnonzero(prepared.usable)).tolist() if has_times(curves[row])]
    sample = next(batches((curves[row] for row in timed), points_in, _EVENT_STARS, _EVENT_POINTS), [])
    preparation = preparation.with_events_of(sample)
    if preparation.events:
        prepared = prepared.with_rows(np.array(timed), preparation.prepare([curves[row] for row in timed]))
    return preparation, prepared


def _learned_classes(
    curves: Sequence[Curve], stars: PreparedStars, type_of: TypeOf, preparation: Preparation4, rng: np.random.Generator
) -> Classes | None:
    """Learn a catalogue's types, or return None if it names no star.

    Each star is also learned from a random few of its points, so that a short curve gets an honest probability.
    """
    types = dict(islice(((row, name) for row, name in enumerate(map(type_of, curves)) if name), _NAMED_STARS))
    if not types:
        return None
    whole = [curves[row] for row in types]
    counts = (_FEW_POINTS * (stars.points[list(types)] / _FEW_POINTS) ** rng.random(len(whole))).astype(int).tolist()
    short = [thinned(curve, count) if has_times(curve) else curve for curve, count in zip(whole, counts, strict=True)]
    both = Prepared.join([stars.take(np.array(list(types))), preparation.prepare(short)])
    return Classes.of(both, [*types.values()] * 2, 2, rng)


def _draft(prepared: Prepared, preparation: Preparation4, rng: np.random.Generator) -> Engine4:
    """Train a quick model of the stars at their given periods, to say which of them are strange."""
    stars = prepared.take(rng.permutation(np.flatnonzero(prepared.usable))[:_DRAFT_STARS])
    sample = stars.shapes[:_DRAFT_SAMPLE]
    k = int(np.clip(len(sample) // 50, 1, _DRAFT_K))
    return _engine(choose_centroids(sample, k, k, rng, lambda: None), stars, None, preparation, rng)


def _corrected(
    draft: Engine4, curves: Sequence[Curve], prepared: Prepared, progress: Callable[[], None]
) -> tuple[list[Curve], Prepared]:
    """Correct the stars' periods with the draft model. Return the curves and their preparation at the new periods."""

    def correct(start: int) -> Folds:
        chunk = slice(start, start + _CHUNK)
        stars = prepared.take(chunk)
        folds, is_near_top = draft.screened(Folds(curves[chunk], stars, draft.score(stars)))
        contenders = contested(draft, draft.preparation.costs, folds, is_near_top)
        # The calibration describes those near the top, once there is a model.
        folds = corrected(draft, folds, contenders, np.zeros(len(stars), bool))
        folds.scored.description[:] = None  # They would take more memory than all the curves.
        return folds

    parts = []
    for folds in in_parallel(correct, range(0, len(prepared), _CHUNK)):
        parts.append(folds)
        progress()
    return [curve for folds in parts for curve in folds.curves], PreparedStars.join(
        [cast(PreparedStars, folds.prepared) for folds in parts]
    )


def _common_bands(curves: Sequence[Curve], usable: Array) -> tuple[str, ...]:
    """Return the bands that enough stars have. Too little can be learned of any other."""
    counts = Counter(band for row in np.flatnonzero(usable).tolist() for band in bands_of(curves[row]))
    bands = sorted(band for band, stars in counts.most_common(MOST_BANDS) if stars >= MIN_STARS)
    if not bands:
        raise TooFewStarsError(f"no band is named in {MIN_STARS} usable ones, of {len(curves)}")
    return tuple(bands)


def _engine(
    centroids: Array,
    prepared: Prepared,
    curves: Sequence[Curve] | None,
    preparation: Preparation4,
    rng: np.random.Generator,
) -> Engine4:
    """Fit the mixture and views to stars in random order. Without `curves`, make a quick draft that describes none."""
    stars = cast(PreparedStars, prepared)
    sample, rounds = (_DRAFT_MIXTURE_STARS, _DRAFT_ROUNDS) if curves is None else (_MIXTURE_STARS, _ROUNDS)
    centroids, weights = by_share(centroids, stars.shapes)
    centre = _usual_context(stars)
    broad, taught = broad_prior(centre, preparation), stars.take(slice(sample)).observed()
    mixture, teaches = fit_mixture(
        taught, broad_levels(broad, taught), preparation.numbers.context_freedom, rounds, rng
    )
    mixtures = [(0, len(stars), mixture)] if curves is None else _unseen_judges(mixture, broad, taught, teaches, rng)

    def global_scores(group: PreparedStars) -> Array:
        return global_score(Correlator(centroids)(group.shapes)[0], weights)

    def odds(group: PreparedStars, known: int, numbers: Array) -> Array:
        observed = group.observed(known)
        levels = broad_levels(broad, observed)
        for start, end, judge in mixtures:
            rows = (numbers >= start) & (numbers < end)
            levels[rows] -= mixture_levels(judge, observed.take(rows), preparation.numbers.pairs)
        return levels

    fitted = fit_views(stars, curves, Judges(global_scores, odds), preparation, rng)
    fold = mixture, centre, float(np.median(stars.noise)), fitted.views
    engine = Engine4(
        centroids, weights, len(stars), preparation, *fold, time_views=fitted.time_views, census=fitted.census
    )
    return replace(engine, new_kinds=new_kinds(engine, curves, stars, fitted.groups)) if curves else engine


def _usual_context(stars: PreparedStars) -> Array:
    is_known = np.diagonal(stars.precision, axis1=1, axis2=2) > 0
    return np.ma.median(np.ma.masked_array(stars.context, ~is_known), axis=0).filled(0)


def _unseen_judges(
    mixture: Mixture, broad: Mixture, taught: Observed, teaches: Array, rng: np.random.Generator
) -> list[tuple[float, float, Mixture]]:
    """Return ranges of stars, each with a mixture refitted without it, since a mixture flatters its own stars."""
    levels, edges = broad_levels(broad, taught), np.linspace(0, len(taught.waves), _PARTS + 1).astype(int).tolist()
    judges = [(edges[-1], np.inf, mixture)]
    for start, end in pairwise(edges):
        others, refitted = teaches.copy(), mixture
        others[start:end] = False
        for _ in range(_ROUNDS_WITHOUT):
            refitted = refine(refitted, taught.take(others), levels[others], rng)
        judges.append((start, end, refitted))
    return judges

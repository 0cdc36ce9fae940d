"""Finding new kinds among the training stars: small groups of twins that are all near the top."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.format_4.engine import Engine4
from pcad_stream.method.format_4.preparation import Stars
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, has_points
from pcad_stream.method.population.new_kind import NewKind

_HANDFUL, _LARGEST_SHARE, _LARGEST = 5, 0.005, 15  # A group may have the larger of the last two.
_STRANGE, _MOST_OF_THEM = 0.01, 0.75
_MOST_KINDS = 10


def new_kinds(engine: Engine4, curves: Sequence[Curve], stars: Stars, owners: Array) -> tuple[NewKind, ...]:
    """The stars are at their corrected periods. `owners` gives the star of each oddity in the engine's census."""
    judge = replace(engine, preparation=replace(engine.preparation, correct_periods=False))
    found: list[tuple[float, NewKind]] = []
    for rows in _small_groups(engine, owners):
        members = [curves[row] for row in rows.tolist()]
        if not all(map(has_points, members)):
            continue
        scored = judge.examine(members, stars.take(rows)).scored
        strange = np.argsort(scored.p_value)[: np.count_nonzero(scored.p_value < _STRANGE)]
        if len(strange) < max(_HANDFUL, _MOST_OF_THEM * len(rows)):
            continue
        members, periods = [members[row] for row in strange.tolist()], stars.period[rows[strange]]
        [(family, _)] = Counter(own.family for own in judge.reasons(members, scored.take(strange))).most_common(1)
        span = (float(periods.min()), float(periods.max())) if np.isfinite(periods).all() else None
        kind = NewKind(family or "", tuple(str(curve.id) for curve in members), span)
        found.append((float(np.median(scored.p_value)), kind))
    kinds: list[NewKind] = []
    for _, kind in sorted(found, key=lambda pair: pair[0]):
        # Stars that are odd in two ways make two groups.
        if kind.family and not any(kind.shares_stars_with(other) for other in kinds):
            kinds.append(kind)
    return tuple(kinds[:_MOST_KINDS])


def _small_groups(engine: Engine4, owners: Array) -> Iterator[Array]:
    for oddities in engine.census.groups():
        rows = np.unique(owners[oddities])
        if _HANDFUL <= len(rows) <= max(_LARGEST, _LARGEST_SHARE * engine.census.stars):
            yield rows

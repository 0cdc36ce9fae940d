"""Finding new kinds among the training stars: small groups of twins that are all near the top."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.format_4.engine import Engine4
from pcad_stream.method.format_4.preparation import PreparedStars
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, has_points
from pcad_stream.method.population.new_kind import NewKind

# A group needs a handful of stars. Its upper limit is this share of the census or this number, whichever is larger.
_HANDFUL, _LARGEST_SHARE, _LARGEST = 5, 0.002, 15
_STRANGE, _MOST_OF_THEM = 0.01, 0.67
_MOST_KINDS = 10


def new_kinds(
    engine: Engine4, curves: Sequence[Curve], stars: PreparedStars, groups: list[Array]
) -> tuple[NewKind, ...]:
    """Return the `groups` that are new kinds of star, strangest first.

    Each group holds the rows of some twins. The stars must be at their corrected periods.
    """
    judge = replace(engine, preparation=replace(engine.preparation, correct_periods=False))
    candidates: list[tuple[float, NewKind]] = []
    largest = max(_LARGEST, _LARGEST_SHARE * engine.census.stars)
    for rows in (group for group in groups if _HANDFUL <= len(group) <= largest):
        members = [curves[row] for row in rows.tolist()]
        if not all(map(has_points, members)):
            continue
        scored = judge.examine(members, stars.take(rows)).scored
        strange = np.count_nonzero(scored.p_value < _STRANGE)
        company = 1 + np.median(scored.twins) * engine.census.stars / engine.n_stars
        if strange < max(_HANDFUL, _MOST_OF_THEM * company):
            continue
        order = np.argsort(scored.p_value)
        members, periods = [members[row] for row in order.tolist()], stars.period[rows]
        reasons = judge.reasons(members, scored.take(order))
        # Stars that changed alike have mostly shared a fault of one field, and a change is no kind of star.
        [(family, _)] = Counter(
            None if reason.why[:1] == ["change"] else reason.family for reason in reasons
        ).most_common(1)
        span = (float(periods.min()), float(periods.max())) if np.isfinite(periods).all() else None
        kind = NewKind(family or "", tuple(str(curve.id) for curve in members), span)
        candidates.append((float(np.median(scored.p_value)), kind))
    return tuple(kind for _, kind in sorted(candidates, key=lambda pair: pair[0]) if kind.family)[:_MOST_KINDS]

"""Verdicts as rows of the score table. A record is made only for the few stars that need one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.catalogs.labels import Labels
from pcad_stream.formats.records import SCHEMA_VERSION, Score
from pcad_stream.formats.score_table import REASON_COLUMNS, Rows, bands_cell, from_columns, order_by, table_of
from pcad_stream.judging.families import STRANGE, KnownTypes
from pcad_stream.judging.scoring import IF_STRANGE, Verdicts, unscored
from pcad_stream.method.fold.gridding import REASONS
from pcad_stream.method.points.curve import Curve, bands_of, points_and_magnitude
from pcad_stream.settings import Alerting

ORDERS = ("p_value", "shape_p_value", "time_p_value", "global_score", "local_score")
_MEASURES = ("p_value", "shape_p_value", "global_score", "local_score", "shift")


def rows_of(verdicts: Verdicts, rule: Alerting, labels: Labels | None = None) -> Rows:
    """What `Verdicts.records_with_reasons` gives, several times as fast."""
    curves, scored, usable = verdicts.curves, verdicts.scored, verdicts.prepared.usable
    columns: dict[str, Any] = {name: np.where(usable, getattr(scored, name), np.nan) for name in _MEASURES}
    sizes = [points_and_magnitude(curve) for curve in curves]
    columns |= {
        "id": [str(curve.id) for curve in curves],
        "band": [curve.band for curve in curves],
        "bands": [None if curve.bands is None else bands_cell(bands_of(curve)) for curve in curves],
        "period": verdicts.prepared.period,
        "period_source": [curve.period_source for curve in curves],
        "status": pc.if_else(pa.array(usable), "scored", "unscored"),
        "reason": pa.array(REASONS).take(verdicts.prepared.reason),
        "cluster": pa.array(scored.cluster.astype(np.int32), mask=~usable),
        "time_p_value": np.where(usable & (scored.time_p_value > 0), scored.time_p_value, np.nan),
        "given_period": verdicts.given_period,
        "model_version": pa.repeat(verdicts.model.version, len(curves)),
        "schema_version": np.full(len(curves), SCHEMA_VERSION, np.int32),
        "ra": [curve.ra for curve in curves],
        "dec": [curve.dec for curve in curves],
        "n_points": [count for count, _ in sizes],
        "magnitude": [magnitude for _, magnitude in sizes],
        "amplitude": verdicts.prepared.amplitude,
        "twins": pa.array(np.nan_to_num(scored.twins).astype(np.int32), mask=np.isnan(scored.twins)),
        "star_type": verdicts.star_types.names,
        "star_type_probability": verdicts.star_types.probabilities,
    }
    if alerting := verdicts.alerting(rule):
        columns |= _spread(table_of(verdicts.take(alerting).explained(rule)), REASON_COLUMNS, alerting, len(curves))
    if labels:
        columns |= _known(curves, labels)
    return from_columns(len(curves), columns)


def with_leaders_explained(rows: Rows, verdicts: Verdicts, count: int, by: str) -> Rows:
    """`rows` are those of the verdicts. The strange ones that may be printed get reasons, alerts or not."""
    order, cluster = order_by(rows, by), verdicts.scored.cluster
    groups = [order[cluster[order] == own] for own in np.unique(cluster)] if by == "local_score" else [order]
    leaders = np.concatenate([group[:count] for group in groups] or [order])
    wanted = leaders[(verdicts.scored.p_value[leaders] < STRANGE) & rows["why"].is_null().to_numpy()[leaders]].tolist()
    return _filled(rows, wanted, verdicts.take(wanted).explained(IF_STRANGE)) if wanted else rows


def with_reasons_of(rows: Rows, printed: Sequence[Score]) -> Rows:
    """So that a saved row says what was printed of its star."""
    explained = {(own.id, own.band, own.p_value): own for own in printed if own.why}
    maybe = np.flatnonzero(pc.is_in(rows["id"], pa.array([name for name, *_ in explained], pa.string())).to_numpy())
    keys = zip(*(rows[name].take(maybe).to_pylist() for name in ("id", "band", "p_value")), strict=True)
    found = {row: explained[key] for row, key in zip(maybe.tolist(), keys, strict=True) if key in explained}
    return _filled(rows, list(found), list(found.values()))


def _filled(rows: Rows, places: list[int], stars: Sequence[Score]) -> Rows:
    """With the reasons of these stars at those places."""
    for name, cells in _spread(table_of(stars), REASON_COLUMNS, places, len(rows)).items() if places else ():
        rows = rows.set_column(rows.column_names.index(name), name, pc.coalesce(rows[name], cells))
    return rows


def known_types(rows: Rows, verdicts: Verdicts) -> KnownTypes:
    """`rows` are those of the verdicts."""
    types = rows["known_type"].to_pylist()
    strange = [row for row in np.flatnonzero(verdicts.scored.p_value < STRANGE).tolist() if types[row]]
    stars = verdicts.take(strange).explained(IF_STRANGE) if strange else []
    return KnownTypes.of(
        msgspec.structs.replace(star, known_type=types[row]) for row, star in zip(strange, stars, strict=True)
    )


def best_rows(rows: Rows, count: int) -> Rows:
    """All that may be printed as the top `count`, by any score, in their own order."""
    cluster = rows["cluster"].fill_null(-1).to_numpy()
    model = rows["model_version"].fill_null("").combine_chunks().dictionary_encode().indices.to_numpy()
    by_local_score = order_by(rows, "local_score")
    group = (model.astype(int) << 16 | cluster + 1)[by_local_score]
    tops = [order_by(rows, name) for name in ORDERS if name != "local_score"]
    tops += [by_local_score[group == own] for own in np.unique(group)]
    chosen = np.unique(np.concatenate([top[:count] for top in tops]))
    return rows.take(chosen[cluster[chosen] >= 0])


def _spread(few: Rows, names: Iterable[str], places: list[int], count: int) -> Mapping[str, Any]:
    """These columns, with their rows at `places` among `count` null ones."""
    source = np.full(count, -1)
    source[places] = range(len(places))
    picked = pa.array(source, mask=source < 0)
    return {name: few[name].combine_chunks().take(picked) for name in names}


def _known(curves: Sequence[Curve], labels: Labels) -> Mapping[str, Any]:
    stars = [unscored(curve, None, None) for curve in curves]
    labels.label_all(stars, curves)
    return {"known_name": [star.known_name for star in stars], "known_type": [star.known_type for star in stars]}

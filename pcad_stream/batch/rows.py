"""Verdicts as rows of the score table. A record is made only for the few stars that need one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.formats.records import SCHEMA_VERSION
from pcad_stream.formats.score_table import (
    REASON_COLUMNS,
    Rows,
    bands_cell,
    from_columns,
    order_by,
    scores_in,
    table_of,
)
from pcad_stream.method.fold.gridding import REASONS
from pcad_stream.method.points.curve import Curve, bands_of, points_and_magnitude
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.scoring.families import STRANGE, KnownTypes
from pcad_stream.scoring.orders import ORDERS
from pcad_stream.scoring.verdicts import Verdicts, unscored
from pcad_stream.settings import Alerting

_MEASURES = ("p_value", "shape_p_value", "global_score", "local_score", "shift")


def rows_of(verdicts: Verdicts, rule: Alerting, labels: Labels | None = None) -> Rows:
    """Return the score table's rows, with reasons for every strange star.

    It is much faster than a record for each star.
    """
    rule = rule.model_copy(update={"alert_rate": max(rule.alert_rate, STRANGE)})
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


def known_types(rows: Rows) -> KnownTypes:
    return KnownTypes.of(scores_in(rows.filter(pc.and_(rows["family"].is_valid(), rows["known_type"].is_valid()))))


def best_rows(rows: Rows, count: int) -> Rows:
    """Return every row that may be printed among the top `count`, by any score, in the rows' order."""
    cluster = rows["cluster"].fill_null(-1).to_numpy()
    model = rows["model_version"].fill_null("").combine_chunks().dictionary_encode().indices.to_numpy()
    by_local_score = order_by(rows, "local_score")
    group = (model.astype(int) << 16 | cluster + 1)[by_local_score]
    tops = [order_by(rows, name) for name in ORDERS if name != "local_score"]
    tops += [by_local_score[group == number] for number in np.unique(group)]
    chosen = np.unique(np.concatenate([top[:count] for top in tops]))
    return rows.take(chosen[cluster[chosen] >= 0])


def _spread(few: Rows, names: Iterable[str], places: list[int], count: int) -> Mapping[str, Any]:
    """Return these columns, with their rows at `places` among `count` null ones."""
    source = np.full(count, -1)
    source[places] = range(len(places))
    picked = pa.array(source, mask=source < 0)
    return {name: few[name].combine_chunks().take(picked) for name in names}


def _known(curves: Sequence[Curve], labels: Labels) -> Mapping[str, Any]:
    stars = [unscored(curve, None, None) for curve in curves]
    labels.label_all(stars, curves)
    return {"known_name": [star.known_name for star in stars], "known_type": [star.known_type for star in stars]}

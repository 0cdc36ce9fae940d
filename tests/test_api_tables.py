"""The API's tables and plots."""

import pickle
from dataclasses import replace

import astropy.table
import nested_pandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pcad_stream as pcad
from pcad_stream.batch.rows import rows_of
from pcad_stream.formats.score_table import table_of
from pcad_stream.scoring.verdicts import judge
from pcad_stream.settings import Alerting
from tests.support.star_rows import star_rows


def _frame(stars):
    return pd.DataFrame([{"id": s.id, "period": s.period, "mjd": s.time, "mag": s.mag, "err": s.err} for s in stars])


def _points(stars):
    return _frame(stars).explode(["mjd", "mag", "err"])


KINDS = {
    "pandas": _frame,
    "pandas, named by its index": lambda stars: _frame(stars).set_index("id").assign(junk=object()),
    "pandas, a point a row": _points,
    "nested-pandas": lambda stars: nested_pandas.NestedFrame.from_lists(
        _frame(stars), list_columns=["mjd", "mag", "err"], name="lc"
    ),
    "arrow": star_rows,
    "arrow, sliced": lambda stars: pa.concat_tables([star_rows(stars)] * 2).slice(len(stars)),
    "astropy": lambda stars: astropy.table.Table(dict(_frame(stars).items())),
    "astropy, a point a row": lambda stars: astropy.table.Table.from_pandas(_points(stars).infer_objects()),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_scores_as_its_curves_do(model, stars, kind):
    scores, expected = pcad.score(model, KINDS[kind](stars[:20])), pcad.score(model, stars[:20])
    assert [(score.id, score.p_value) for score in scores] == [(score.id, score.p_value) for score in expected]


def test_a_table_trains_as_its_curves_do(stars):
    assert pcad.fit(star_rows(stars[:60]), k=2).version == pcad.fit(stars[:60], k=2).version


def test_every_kind_of_table_that_comes_back_is_what_rank_writes(cli, model, model_path, stars):
    given = star_rows([*stars[95:105], replace(stars[0], period=None)])
    pq.write_table(given, "in.parquet")
    cli("rank", "in.parquet", "--model", model_path, "-o", "out.parquet")
    scores, written = pcad.score(model, given), pq.read_table("out.parquet").sort_by("id")
    assert scores.to_arrow().sort_by("id") == written
    expected = scores.to_arrow().to_pydict()
    assert {name: cells.tolist() for name, cells in scores.to_astropy().columns.items()} == expected
    assert pa.Table.from_pandas(scores.to_pandas()).to_pydict() == expected
    assert scores.with_marks({stars[95].id: "interesting"}).to_pandas()["interest"].notna().sum() == 10


def test_the_kinds_of_star_are_counted_with_their_periods(model, stars):
    scores = pcad.score(model, stars[:400])
    kinds = scores.kinds().to_pylist()
    periods = [record.period for record in scores if record.cluster == kinds[0]["shape"]]
    assert (kinds[0]["stars"], kinds[0]["share"]) == (len(periods), len(periods) / 400)
    assert sum(record["stars"] for record in kinds) == 400
    edges = [kinds[0]["period_low"], kinds[0]["period_high"]]
    assert edges == pytest.approx(np.quantile(periods, [0.1, 0.9]), rel=0.15)


def test_a_table_built_from_verdicts_equals_one_built_from_their_records(model, stars):
    verdicts = judge(model, [*stars[490:510], replace(stars[0], period=None), pcad.Curve("few", values=[1, 2])])
    rule = Alerting.model_construct(alert_rate=0.2)
    rows = rows_of(verdicts, rule)
    assert rows == table_of(verdicts.records_with_reasons(rule))
    assert all(rows[name].null_count < len(rows) for name in ("why", "given_period", "reason"))


def test_each_row_of_a_frame_gives_one_row_of_scores_under_its_index(model, stars):
    uneven, empty = replace(stars[1], mag=stars[1].mag[:-1]), replace(stars[2], time=None, mag=None, err=None)
    frame = _frame([empty, stars[0], uneven, replace(stars[3], id=stars[0].id), replace(stars[4], id=None)])
    frame.index = pd.Index([9, 7, 7, 3, 1], name="_healpix_29")
    with pytest.warns(UserWarning, match="1 of the table's stars cannot be read"):
        scores = pcad.score(model, frame)
    result = scores.to_pandas()
    pd.testing.assert_index_equal(result.index, frame.index)
    assert result["reason"].fillna("").tolist() == ["too_few_points", "", "unreadable", "", ""]
    assert scores[2].reason == "unreadable"
    assert result["p_value"].dropna().tolist() == pcad.score(model, [stars[0], *stars[3:5]]).p_value.tolist()
    pd.testing.assert_frame_equal(pcad.score(model, frame[:0]).to_pandas(), result[:0])


def test_bands_in_one_row_are_never_mixed(model, stars):
    def bands(star, names):
        return np.resize(list(names), len(star.time))

    frame = _frame(stars[:2]).assign(band=[bands(stars[0], "gr"), bands(stars[1], "g")])
    with pytest.raises(ValueError, match=r"bands g, r: choose one with `prepare\(table, band"):
        pcad.score(model, frame)
    red = replace(stars[0], time=stars[0].time[1::2], mag=stars[0].mag[1::2], err=stars[0].err[1::2])
    expected = [(pcad.score(model, [red])[0].p_value, None), (None, "other_band")]
    for scores in (pcad.score(model, pcad.prepare(frame, band="r")), pcad.score(replace(model, bands=("r",)), frame)):
        assert [(score.p_value, score.reason) for score in scores] == expected


def test_columns_that_are_not_recognised_can_be_named(stars):
    frame = _frame(stars[:2]).rename(columns={"mjd": "when", "period": "cycle"})
    with pytest.raises(ValueError, match=r"no time or phase among .* columns="):
        pcad.prepare(frame)
    with pytest.raises(ValueError, match="no periods"):
        pcad.prepare(frame, columns={"time": "when"})
    prepared = pcad.prepare(frame, columns={"time": "when", "period": "cycle"})
    assert np.array_equal(prepared.shapes, pcad.prepare(stars[:2]).shapes)


def test_a_model_that_has_scored_can_be_sent_to_another_process(model, stars):
    expected = list(pcad.score(model, stars[:5]))
    assert list(pcad.score(pickle.loads(pickle.dumps(model)), stars[:5])) == expected


def test_plots_show_the_centroids_and_the_strangest_stars(model, stars, odd):
    panels = model.plot().axes
    assert np.array_equal([axes.lines[0].get_ydata()[:256] for axes in panels], model.centroids)
    figure = pcad.score(model, [*stars[:5], replace(odd, id=r"$\odd$"), replace(odd, period=None)]).plot(2)
    first, _ = figure.axes
    assert first.get_title().startswith(r"$\odd$")
    assert set(first.collections[0].get_offsets()[:, 1]) == set(odd.mag)
    assert first.yaxis_inverted()
    assert figure._repr_png_().startswith(b"\x89PNG")

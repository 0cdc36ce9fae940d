"""The model that ships with the package, and models of other bands than a star's."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from pcad_stream.method.points.bands import split_bands
from pcad_stream.notify import text
from pcad_stream.reporting.alert_text import BY_REFERENCE
from tests.support.lyrae import alerts_for, observe, pulse


def in_gri(signal=pulse, bands=("g", "r", "i")):
    star = observe(signal)
    band = np.arange(len(star.time)) % 3
    return replace(star, mag=15 + band / 2 + (star.mag - 15) * (1.3 - 0.3 * band), bands=np.array(bands)[band])


@pytest.fixture
def write(tmp_path):
    return lambda *curves: (tmp_path / "stars.jsonl").write_bytes(b"\n".join(map(encode, curves)))


def test_the_reference_model_is_small_and_holds_no_star_of_its_own():
    model = pcad.reference()
    assert len(model.document) < 1.2e6
    assert (model.engine.new_kinds, model.preparation.events, model.bands) == ((), (), ())


def test_the_reference_model_judges_and_names_a_star_in_any_bands_or_none():
    star = observe()
    as_flux = replace(star, mag=None, flux=10 ** (-0.4 * star.mag), err=None)
    scores = pcad.score(
        pcad.reference(), [replace(curve, id=str(n)) for n, curve in enumerate([star, as_flux, in_gri()])]
    )
    assert [(score.star_type, score.p_value > 0.01) for score in scores] == [("RRab", True)] * 3
    assert pcad.score(pcad.reference(), in_gri(lambda time: pulse(-time))).p_value < 0.01


def test_one_star_is_ranked_and_each_output_says_how(cli, write, tmp_path):
    write(*split_bands(in_gri(lambda time: pulse(-time))))
    assert "--reference" in cli("rank", "stars.jsonl").err
    ranked = cli("rank", "stars.jsonl", "--reference", "-o", "out.csv", "--report")
    [row] = csv.DictReader((tmp_path / "out.csv").open())
    assert (row["bands"], row["model_version"][:10], float(row["p_value"]) < 0.01) == ("g,i,r", "reference-", True)
    [alert] = alerts_for(pcad.reference(), [in_gri()], alert_rate=1)
    explained = cli("explain", "lyra", "stars.jsonl", "--reference").out
    for output in ranked.err, explained, text.entry(alert), (tmp_path / "report.html").read_text():
        assert BY_REFERENCE in output
    assert "not allowed with" in cli("rank", "stars.jsonl", "--reference", "--model", "model.json").err


@pytest.mark.parametrize("is_joint", [False, True])
def test_rank_and_explain_agree_on_a_star_of_other_bands(cli, write, stars, joint_model, tmp_path, is_joint):
    model = joint_model if is_joint else pcad.fit([replace(star, band="V") for star in stars[:100]], k=2)
    pcad.save(model, tmp_path / "model.json")
    write(*split_bands(in_gri(bands=("J", "J", "K"))))

    def p_values(*flags):
        ranked = cli("rank", "stars.jsonl", "--model", "model.json", "-o", "out.csv", *flags)
        explained = cli("explain", "lyra", "stars.jsonl", "--model", "model.json", "--json", *flags)
        assert ("--any-band" in ranked.err) == ("--any-band" in explained.err) == (not flags)
        [row] = [row for row in csv.DictReader((tmp_path / "out.csv").open()) if row["band"] != "K"]
        return float(row["p_value"] or 0), json.loads(explained.out)["p_value"] or 0

    assert p_values() == (0, 0)
    by_rank, by_explain = p_values("--any-band")
    assert 0 < by_rank == pytest.approx(by_explain, rel=0.01)

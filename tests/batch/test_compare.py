"""`pcad rank --marks`, `--known` and `pcad similar`."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from tests.support.marks import of_kind


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture
def cepheids(stars):
    return [star.id for star in of_kind(stars[:400], "Cepheid")]


def test_rank_sorts_by_interest_as_the_api_gives_it(cli, survey_path, model, model_path, cepheids):
    Path("marks.csv").write_text("id,mark\nnobody,known\n" + "".join(f"{name},interesting\n" for name in cepheids[:3]))
    done = cli("rank", survey_path, "--model", model_path, "--marks", "marks.csv", "-o", "out.csv", "--top", 5)
    assert "1 of 4 marks do not count" in done.err
    header, *printed = (line.split() for line in done.out.splitlines())
    assert header[2] == "interest"
    assert {cells[0] for cells in printed} < set(cepheids[3:])
    with pytest.warns(UserWarning, match="nobody"):
        expected = pcad.score(model, pcad.read(survey_path), marks="marks.csv").top(400, by="interest")
    assert [(row["id"], float(row["interest"])) for row in rows_of("out.csv")] == [(s.id, s.interest) for s in expected]


def test_rank_will_not_write_over_the_marks(cli, survey_path):
    Path("marks.csv").write_text("id,mark\na,known\n")
    assert "one of the inputs" in cli("rank", survey_path, "--marks", "marks.csv", "-o", "marks.csv").err


def test_similar_lists_the_nearest_of_the_same_band_whatever_their_phase(cli, stars, model_path, odd):
    twin, other_band = replace(odd, id="twin", time=odd.time + 0.3 * odd.period), replace(odd, id="far", band="other")
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, [odd, twin, other_band, *stars[:50]])))
    similar = ("in.jsonl", "--model", model_path, "--any-band", "--top", 3)
    header, *rows = (line.split() for line in cli("similar", odd.id, *similar).out.splitlines())
    assert (header[2], rows[0][0], len(rows)) == ("distance", "twin", 3)
    assert float(rows[0][2]) < 0.1 < float(rows[1][2])
    assert "there is no star 'nobody'" in cli("similar", "nobody", *similar).err


def test_known_stars_are_labelled_by_id_or_position_and_need_no_period(cli, odd, model_path):
    places = {"RR Lyr": (291.36630, 42.78436), "near": (10.0002, -5.0), "far": (10.01, -5.0)}
    curves = [replace(odd, id=name, ra=ra, dec=dec) for name, (ra, dec) in places.items()]
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, curves)))
    Path("vsx.csv").write_text("OID,Name,RAdeg,DEdeg,Type,Period\n1,RR Lyr,,,RRAB/BL,0.567\n2,=V1,10,-5,EA,\n")
    done = cli("rank", "in.jsonl", "--model", model_path, "--known", "vsx.csv", "-o", "out.csv")
    assert "known as RR Lyr (RRAB/BL)" in done.out
    labels = {row["id"]: (row["known_name"], row["known_type"]) for row in rows_of("out.csv")}
    assert labels == {"RR Lyr": ("RR Lyr", "RRAB/BL"), "near": ("'=V1", "EA"), "far": ("", "")}
    Path("vsx.csv").write_text("ra,dec,period\n10,-5,1\n")
    assert "no column called name" in cli("rank", "in.jsonl", "--known", "vsx.csv").err


def test_a_star_that_is_alone_in_its_band_is_compared_with_the_others_and_they_are_labelled(
    cli, stars, model_path, odd
):
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, [replace(odd, band="V"), replace(odd, id="twin"), *stars[:9]])))
    Path("known.csv").write_text("id,type\ntwin,RRAB\n")
    done = cli("similar", odd.id, "in.jsonl", "--model", model_path, "--known", "known.csv")
    assert ("every band" in done.err, done.out.splitlines()[1].endswith("known as twin (RRAB)")) == (True, True)
    Path("in.jsonl").write_bytes(encode(odd))
    assert "no other scored star" in cli("similar", odd.id, "in.jsonl", "--model", model_path).err

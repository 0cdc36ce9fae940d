"""`pcad search` on files."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from benchmarks.discovery import first_nights
from pcad_stream.formats import curve_message
from pcad_stream.simulate import simulate_aperiodic
from tests.support.lyrae import PERIOD, observe


@pytest.fixture
def field(cli):
    quasar, constant = simulate_aperiodic(2)
    lyra = replace(observe(), id="=1+1", period=3.0, band="g")
    objects = [quasar, constant, lyra, replace(observe(seed=1), id=lyra.id, band="r"), first_nights(observe(), 4)]
    lines = (curve_message.encode(replace(star, period_source=None if star.period else "none")) for star in objects)
    Path("field.jsonl").write_bytes(b"\n".join(lines))
    return {"variable": quasar.id, "constant": constant.id}


def test_every_object_gets_one_row_and_the_file_is_a_catalogue(cli, field):
    searched = cli("search", "field.jsonl", "-o", "periods.csv")
    assert "1 periodic, 1 variable with no period, 1 constant, 1 that cannot be searched" in searched.err
    rows = list(csv.DictReader(Path("periods.csv").read_text().splitlines()))
    assert {row["status"]: row["id"] for row in rows} == field | {"periodic": "'=1+1", "unsearched": "lyra"}
    assert (rows[0]["bands"], float(rows[0]["period"])) == ("g,r", pytest.approx(PERIOD, rel=1e-6))
    assert all(not row["period"] and not row["period_odds"] for row in rows[1:])
    assert searched.out.splitlines()[1].split()[:2] == ["=1+1", f"{float(rows[0]['period']):.7g}"]
    read = map(json.loads, cli("inspect", "field.jsonl", "--catalog", "periods.csv", "--json").out.splitlines())
    assert {curve["id"] for curve in read if curve["period_source"] == "catalog"} == {"=1+1"}


@pytest.mark.parametrize("suffix", ["parquet", "jsonl", "ecsv"])
def test_the_other_formats_are_catalogues_too(cli, field, suffix):
    cli("search", "field.jsonl", "-o", f"periods.{suffix}")
    explained = cli("explain", "=1+1", "field.jsonl", "--catalog", f"periods.{suffix}", "--json")
    assert json.loads(explained.out)["period"] == pytest.approx(PERIOD, rel=1e-6)
    assert suffix != "parquet" or pq.read_table("periods.parquet").num_rows == 4


def test_mistakes_are_named_before_any_search(cli, field):
    assert "must end in .csv" in cli("search", "field.jsonl", "-o", "periods.txt").err
    assert "one of the inputs" in cli("search", "field.jsonl", "-o", "field.jsonl").err
    assert "need an INPUT" in cli("search", "-o", "periods.csv").err
    assert "--min-period must be less" in cli("search", "field.jsonl", "--min-period", 5, "--max-period", 1).err

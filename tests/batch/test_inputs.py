from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pcad_stream.batch import inputs
from pcad_stream.formats.curve_message import encode
from pcad_stream.readers.archives.read import read_files
from tests.support.clean_table import CLEAN
from tests.support.tables import table


@pytest.fixture
def two_bands(cli, messages):
    lines = (
        line.replace(b"{", b'{"band":"%s",' % (b"g" if n < 60 else b"r"), 1) for n, line in enumerate(messages[:100])
    )
    Path("two.jsonl").write_bytes(b"\n".join(lines))


def test_bands_are_never_mixed_unawares(cli, two_bands):
    assert "own model" in cli("rank", "two.jsonl", "-o", "each.csv").err
    assert len({(row["band"], row["model_version"]) for row in table("each.csv")}) == 2
    assert "leaving out 40 of band r" in cli("train", "two.jsonl", "-o", "model").err
    assert "60 of 100 curves (unscored: 40 other_band)" in cli("rank", "two.jsonl", "--model", "model").err
    assert "100 of 100" in cli("rank", "two.jsonl", "--model", "model", "--any-band").err
    assert "40 of 40" in cli("rank", "two.jsonl", "--band", "r").err


def test_an_input_too_large_to_keep_is_sampled_and_read_again(cli, survey_path, monkeypatch):
    monkeypatch.setattr("pcad_stream.batch.inputs._POINTS_KEPT", 1000)
    monkeypatch.setattr("pcad_stream.scoring.train._MOST_STARS", 100)
    assert "100 stars" in cli("train", survey_path, "-o", "model", "--sample-size", 50).err
    assert "Scored 400 of 400" in cli("rank", survey_path, "--sample-size", 50).err


@pytest.mark.parametrize("command", ["rank a.csv", "run a.csv", "train a.csv -o model"])
def test_with_no_periods_at_all_the_options_are_named(cli, command):
    Path("a.csv").write_text(CLEAN)
    assert "--catalog, --period or --find-period" in cli(*command.split()).err


def test_the_record_says_where_its_period_came_from(cli, stars, model_path):
    noise = replace(stars[2], id="noise", period=None, mag=np.random.default_rng(0).permutation(stars[2].mag))
    curves = [replace(stars[0], id="known"), replace(stars[1], id="found", period=None), noise]
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, curves)))
    cli("rank", "in.jsonl", "--model", model_path, "--find-period", "-o", "out.csv")
    rows = {row["id"]: (row["period_source"], row["reason"]) for row in table("out.csv")}
    assert rows == {"known": ("data", ""), "found": ("search", ""), "noise": ("none", "no_period")}


@pytest.mark.parametrize("command", ["train -o model --k 2", "rank --k 2"])
def test_files_that_fit_in_memory_are_read_once(cli, survey_path, monkeypatch, command):
    calls = []
    monkeypatch.setattr(inputs, "read_files", lambda *given: calls.append(given) or read_files(*given))
    assert cli(*command.split(), survey_path).code == 0
    assert len(calls) == 1

"""An archive in pieces, on this machine's cores."""

import json
import os
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pcad_stream import settings
from pcad_stream.batch.pool import in_processes
from pcad_stream.errors import Unavailable
from pcad_stream.scoring.train import Sampling
from tests.support.star_rows import star_rows


@pytest.fixture
def in_pieces(cli, monkeypatch):
    def run(*arguments):
        calls = []
        with monkeypatch.context() as patch:
            patch.setattr("pcad_stream.readers.archives.pieces._SMALLEST", 50_000)
            patch.setattr("pcad_stream.batch.survey.available_cores", lambda: 2)
            patch.setattr("pcad_stream.batch.survey.in_processes", lambda *a: calls.append(a) or in_processes(*a))
            result = cli(*arguments)
        assert calls[0][2] > 3
        return result

    return run


@pytest.fixture
def archive(cli, stars):
    """One large file of two bands, with a bad file and a doubtful star beside it."""
    Path("in").mkdir()
    rows = star_rows(stars[:200]).append_column("band", pa.array(["g", "r", "r"] * 70)[:200])
    pq.write_table(rows, "in/a.parquet", row_group_size=20)
    pq.write_table(star_rows([replace(stars[200], time=stars[200].time // 300)] * 2), "in/b.parquet")
    Path("in/c.parquet").write_bytes(b"PAR1 cut short")
    return "in"


def test_pieces_train_and_rank_as_one_process_does(cli, in_pieces, archive, monkeypatch):
    monkeypatch.setattr("pcad_stream.scoring.train._MOST_STARS", 50)
    Path("known.csv").write_text("name,type\nSIM-1-000150,RRab\n")
    fitting = (archive, "--k", 2, "--sample-size", 40, "--no-correct-periods")
    ranking = ("rank", *fitting, "--known", "known.csv", "--by", "local_score", "--top", 3, "-o", "out.jsonl")
    results = []
    for run in (cli, in_pieces):
        told = run("train", *fitting, "-o", "model"), run(*ranking)
        results.append(([(one.out, sorted(one.err.splitlines())) for one in told], Path("out.jsonl").read_text()))
    assert results[0] == results[1]
    assert all(
        words in told[0].err for words in ("skipped in/c.parquet", "2 curves in all", "Using band r", "50 stars")
    )
    rows = list(map(json.loads, results[0][1].splitlines()))
    assert len(rows) == 202
    assert [row["id"] for row in rows if row["known_type"]] == ["SIM-1-000150"]


def test_marks_reach_the_stars_of_every_piece(cli, in_pieces, archive, model_path):
    Path("marks.csv").write_text("id,mark\nSIM-1-000190,interesting\n")
    ranking = ("rank", archive, "--model", model_path, "--marks", "marks.csv", "-o")
    assert in_pieces(*ranking, "split.csv").out == cli(*ranking, "whole.csv").out
    assert Path("split.csv").read_text() == Path("whole.csv").read_text()


def test_a_long_run_warns_early_that_it_has_no_periods(in_pieces, stars, model_path):
    pq.write_table(star_rows(stars[:100]).drop(["period"]), "a.parquet", row_group_size=10)
    warning, error = in_pieces("rank", "a.parquet", "--model", model_path).err.splitlines()
    assert warning.startswith("pcad: warning: so far, the curves have no periods")
    assert error.startswith("pcad: error: the curves have no periods")


def _sampled(parts, most):
    sampling = replace(Sampling.of(settings.Preparing(), settings.Training(), False), most=most)
    samples = {}
    for number, curves in enumerate(parts):
        sample = sampling.blank(samples, number)
        sampling.fill(sample, (curve for curve in curves if sampling.wants(sample, curve)))
        sampling.merge(samples, sample)
    samples[""].thin(most)
    assert samples[""].seen == sum(map(len, parts))
    return [curve.id for curve in samples[""].curves]


def test_the_sample_is_uniform_whatever_the_partitions(stars):
    sample = _sampled([stars], 300)
    assert sample == _sampled([stars[:10], stars[10:1000], stars[1000:1400], stars[1400:]], 300)
    assert sample == sorted(_sampled([stars[700:], stars[:700]], 300))
    fifths = np.bincount([int(name[-6:]) // 300 for name in sample])
    assert np.abs(fifths - 60).max() < 21  # Three standard deviations.


def test_stars_that_cannot_be_scored_take_no_room_in_the_sample(stars):
    few_periods = [star if n % 10 == 0 else replace(star, period=None) for n, star in enumerate(stars[:400])]
    assert _sampled([few_periods[:200], few_periods[200:]], 40) == [star.id for star in stars[:400:10]]


def test_a_killed_process_is_an_error_and_not_a_hang():
    with pytest.raises(Unavailable, match="a process was killed"):
        list(in_processes(lambda n: n == 3 and os.kill(os.getpid(), signal.SIGKILL), range(9), 9))

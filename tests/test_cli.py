import csv
import json
import os
import pty
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest

import pcad_stream as pcad
from pcad_stream.formats import curve_message
from stack.server import free_port
from stack.site import BIN


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_train_then_rank_equals_rank_alone_and_the_api(cli, survey_path):
    assert cli("train", survey_path, "-o", "model", "--k", 4).code == 0
    printed = cli("rank", survey_path, "--model", "model", "-o", "a.csv", "--top", 3).out
    cli("rank", survey_path, "-o", "b.csv", "--k", 4)
    assert table("a.csv") == table("b.csv")
    expected = pcad.score(pcad.load("model"), pcad.read(survey_path)).top(400)
    assert [(row["id"], float(row["p_value"])) for row in table("a.csv")] == [(s.id, s.p_value) for s in expected]
    assert [line.split()[0] for line in printed.splitlines()[1:]] == [score.id for score in expected[:3]]


def test_rank_prints_the_top_of_each_cluster(cli, survey_path, model, model_path):
    printed = cli("rank", survey_path, "--model", model_path, "--by", "local_score", "--top", 2).out
    expected = pcad.score(model, pcad.read(survey_path)).top_per_cluster(2)
    assert [line.split()[0] for line in printed.splitlines()[1:]] == [s.id for top in expected.values() for s in top]


def test_ids_stay_text_in_a_spreadsheet_and_a_terminal(cli, stars, model_path):
    ids = ["=1+1", "@a", "007", "\x1b[31m[bold]"]
    Path("in.jsonl").write_bytes(b"\n".join(curve_message.encode(replace(stars[0], id=name)) for name in ids))
    printed = cli("rank", "in.jsonl", "--model", model_path, "-o", "out.csv").out
    assert [row["id"] for row in table("out.csv")] == ["'=1+1", "'@a", "007", ids[3]]
    assert "\\x1b[31m[bold]" in printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("rank absent.parquet", "no such file or folder: absent.parquet"),
        ("rank SURVEY --model absent", "absent: No such file"),
        ("rank SURVEY --model SURVEY", "not a sound PCAD model"),
        ("rank SURVEY -o absent/out.csv", "there is no folder absent"),
        ("rank few.jsonl -o few.jsonl", "it is one of the inputs"),
        ("rank --report few.jsonl SURVEY", "must end in .html"),
        ("train few.jsonl -o model", "too few stars to train on: 5 usable"),
        ("run few.jsonl", "too few stars to train on: 5 usable"),
        ("rank SURVEY --bins 100", "PCAD_BINS (--bins): must be a power of two"),
        ("demo --alert-rate 2", "PCAD_ALERT_RATE"),
        ("rank SURVEY --top 0", "a whole number above zero"),
        ("model list --redis-url redis://:hunter2@127.0.0.1:PORT", "cannot reach Redis"),
        ("model list --redis-url hunter2", "PCAD_REDIS_URL"),
        ("publish SURVEY --kafka-bootstrap-servers 127.0.0.1:PORT --kafka-timeout-seconds 1", "cannot reach Kafka"),
        ("alerts --kafka-bootstrap-servers 127.0.0.1:PORT --kafka-timeout-seconds 1", "cannot reach Kafka"),
        ("topics create --kafka-bootstrap-servers 127.0.0.1:PORT --kafka-timeout-seconds 1", "cannot reach Kafka"),
        ("topics create --alerts-topic pcad.curves", "an output topic cannot also be"),
    ],
)
def test_a_mistake_gets_one_line(cli, survey_path, messages, arguments, cause):
    Path("few.jsonl").write_bytes(b"\n".join(messages[:5]))
    result = cli(*arguments.replace("PORT", str(free_port())).replace("SURVEY", str(survey_path)).split())
    assert result.code != 0
    assert cause in result.err
    assert "\n" not in result.err.strip()
    assert "hunter2" not in result.err


def test_a_flag_beats_the_environment(cli, survey_path, monkeypatch):
    monkeypatch.setenv("PCAD_K", "2")
    assert "2 centroids" in cli("train", survey_path, "-o", "model").err
    assert "3 centroids" in cli("train", survey_path, "-o", "model", "--k", 3).err


def test_help_loads_nothing_heavy():
    probe = "import sys, trainer.main, pcad_stream.cli.main as m; m.build_parser().format_help(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "numpy", "kafka", "pyarrow"} & set(loaded)


def test_progress_shows_on_a_terminal(survey_path, tmp_path):
    ours, theirs = pty.openpty()
    command = [BIN / "pcad", "train", survey_path, "-o", tmp_path / "model", "--k", "2"]
    subprocess.run(command, stderr=theirs, env={**os.environ, "TERM": "xterm"}, check=True)
    assert b"Training" in os.read(ours, 2**16)


def test_the_demo_says_that_it_is_simulated_and_finds_the_oddities(cli):
    result = cli("demo")
    alerts = [json.loads(line) for line in Path("pcad-output/alerts.jsonl").read_text().splitlines()]
    assert "simulated" in result.err
    assert sum(alert["meta"]["planted"] for alert in alerts) >= 10
    assert alerts[0]["id"] in result.out.splitlines()[1]
    assert len(table("pcad-output/scores.csv")) == 3000
    assert alerts[0]["id"] in Path("pcad-output/report.html").read_text()


def test_run_on_the_ogle_folder_agrees_with_rank(cli, data, tmp_path):
    with tarfile.open(data / "ogle3_cepheids.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    inputs = ("ogle3_cepheids", "--catalog", "ogle3_cepheids/catalog.csv")
    assert cli("run", *inputs, "-o", "out").code == 0
    cli("rank", *inputs, "--model", "out/model.json", "-o", "rank.csv")
    assert table("out/scores.csv") == table("rank.csv")
    assert sum(row["status"] == "scored" for row in table("rank.csv")) > 3330

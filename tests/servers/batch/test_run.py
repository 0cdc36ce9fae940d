"""The whole pipeline in one command, which starts its own Valkey."""

import json
import tarfile
from pathlib import Path

import pytest

from pcad_stream.settings import Alerting
from tests.support.tables import table

_ALERT_RATE = Alerting.model_construct().alert_rate
_REASONS = ("why", "hint", "second_period", "changed_at", "family", "family_share", "period_ratio")


def test_the_demo_says_that_it_is_simulated_and_finds_the_oddities(cli):
    result = cli("demo")
    alerts = [json.loads(line) for line in Path("pcad-output/alerts.jsonl").read_text().splitlines()]
    assert "simulated" in result.err
    assert sum(alert["meta"]["planted"] for alert in alerts) >= 10
    assert {alert["why"][0] for alert in alerts} >= {"second_period", "modulation", "dips", "outbursts", "change"}
    assert "6 of the 6 periods" in result.err
    assert alerts[0]["id"] in result.out.splitlines()[1]
    assert len(table("pcad-output/scores.csv")) == 3000
    assert alerts[0]["id"] in Path("pcad-output/report.html").read_text()


@pytest.mark.long
def test_run_on_the_ogle_folder_agrees_with_rank(cli, data, tmp_path):
    with tarfile.open(data / "ogle3_cepheids.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    inputs = ("ogle3_cepheids", "--catalog", "ogle3_cepheids/catalog.csv")
    assert cli("run", *inputs, "-o", "out").code == 0
    cli("rank", *inputs, "--model", "out/model.json", "-o", "rank.csv")
    for of_run, of_rank in zip(table("out/scores.csv"), table("rank.csv"), strict=True):
        # A worker gives reasons only in an alert, and `rank` gives them for any strange star.
        lacking = dict.fromkeys(_REASONS if float(of_rank["p_value"] or 1) >= _ALERT_RATE else (), "")
        assert of_run == of_rank | lacking
    assert sum(row["status"] == "scored" for row in table("rank.csv")) > 3330

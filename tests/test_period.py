from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import periods
from pcad_stream.formats.curve_message import encode
from pcad_stream.method.periods.search import find_period
from tests.test_cli import table


@pytest.mark.parametrize("kind", ["RR Lyrae, fundamental", "Cepheid", "contact binary", "detached binary"])
def test_simulated_periods_are_found_and_binaries_fold_whole(stars, kind):
    for star in [star for star in stars if star.meta["kind"] == kind and star.mag.mean() < 16][:4]:
        assert find_period(star, 0.04, 1000) == pytest.approx(star.period, rel=1e-3)


def test_the_record_says_where_its_period_came_from(cli, stars, model_path):
    noise = replace(stars[2], id="noise", period=None, mag=np.random.default_rng(0).permutation(stars[2].mag))
    curves = [replace(stars[0], id="known"), replace(stars[1], id="found", period=None), noise]
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, curves)))
    cli("rank", "in.jsonl", "--model", model_path, "--find-period", "-o", "out.csv")
    rows = {row["id"]: (row["period_source"], row["reason"]) for row in table("out.csv")}
    assert rows == {"known": ("data", ""), "found": ("search", ""), "noise": ("none", "no_period")}


@pytest.mark.parametrize(("label", "goal"), periods.GOALS.items())
def test_agreement_with_the_catalina_catalogue(data, label, goal):
    assert periods.agreement(label, 200)[2] >= goal

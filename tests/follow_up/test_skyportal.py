"""`pcad send --to skyportal`, against a mock."""

from pathlib import Path

import numpy as np
import pytest
from skyportal_py import create_client
from skyportal_py.annotations import fetch_annotations
from skyportal_py.instruments import fetch_instrument
from skyportal_py.sources import fetch_source

from tests.support.lyrae import PERIOD


@pytest.fixture
def send(cli, skyportal, monkeypatch, lyra):
    for name, value in skyportal.environment.items():
        monkeypatch.setenv(name, value)
    return lambda *flags: cli("send", "lyra", "lyra.jsonl", "--to", "skyportal", *flags)


def test_a_star_arrives_once_with_the_telescopes_times_and_the_portals_client_reads_it(send, skyportal, lyra):
    Path("marks.csv").write_text("id,mark,note\nlyra,interesting,bumpy\n")
    for flags in ((), ("--marks", "marks.csv")):
        assert f"its 240 points are at {skyportal.url}/source/lyra" in send(*flags).out
    assert [mjd for _, mjd, _ in skyportal.points] == pytest.approx(lyra.time, abs=2e-6)
    assert 23.9 - 2.5 * np.log10(list(skyportal.points.values())) == pytest.approx(lyra.mag, abs=1e-3)
    with create_client(skyportal.url, skyportal.token) as client:
        assert {band for *_, band in skyportal.points} < set(fetch_instrument(client, 1).filters)
        assert fetch_source(client, "lyra").dec == lyra.dec
        [annotation] = fetch_annotations(client, "lyra")
    assert annotation.data["period"] == pytest.approx(PERIOD, rel=1e-4)
    assert 2_458_000 < annotation.data["epoch_bjd_tdb"] < 2_459_400
    assert annotation.data["reason"].endswith("Note: bumpy")


def test_a_refusal_says_why_and_never_shows_the_token(send, skyportal, monkeypatch):
    monkeypatch.setenv("PCAD_SKYPORTAL_TOKEN", "another-secret")
    ended = send()
    assert (ended.code, "401" in ended.err, "Credentials malformed" in ended.err) == (1, True, True)
    assert "another-secret" not in ended.out + ended.err


def test_nothing_is_added_to_a_different_star_with_the_same_name(send, skyportal):
    skyportal.sources["lyra"] = {"id": "lyra", "ra": 200.0, "dec": 5.0}
    assert "another star called lyra" in send().err
    assert skyportal.points == {}

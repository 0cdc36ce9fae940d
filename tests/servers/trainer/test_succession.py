"""Cloudy weeks, single fields, and surveys that move on."""

import subprocess
import time
from dataclasses import replace

import pytest

import pcad_stream as pcad
from pcad_stream.simulate import simulate
from stack.site import BIN
from tests.support.training import fill, job_for


@pytest.fixture(scope="module")
def later():
    return list(simulate(3200, seed=7))


@pytest.fixture
def binaries(later):
    return [star for star in later if "binary" in star.meta["kind"]]


@pytest.fixture(autouse=True)
def imported(registry, model):
    registry.install(model, hold=False)


@pytest.mark.long
def test_a_few_binaries_replace_no_model_unless_forced(client, registry, model, binaries):
    fill(client, binaries[:260])
    done = subprocess.run([BIN / "pcad-trainer", "--once"], capture_output=True, text=True, check=True)
    assert "the candidate rests on 260 stars, the current model on 1,500" in done.stderr
    assert (registry.state().current, registry.state().training_result) == (model.version, "kept")
    subprocess.run([BIN / "pcad-trainer", "--once", "--force"], check=True)
    assert registry.load().n_stars == 260


def test_a_few_stars_of_every_kind_or_of_a_new_one_replace_no_model(client, later):
    fill(client, later[:400])
    assert job_for(client).run() == "kept"
    fill(client, [replace(star, time=-star.time, mag=-star.mag) for star in later[:400]])
    assert job_for(client).run() == "kept"


@pytest.mark.long
def test_one_rich_field_replaces_the_model_only_once_the_survey_has_stayed_there(client, registry, binaries):
    fill(client, binaries)
    assert job_for(client).run() == "kept"
    since = registry.state().narrower_since
    assert (job_for(client).run(), registry.state().narrower_since) == ("kept", since)
    registry.record_narrower(time.time() - 15 * 86_400)
    assert (job_for(client).run(), registry.state().narrower_since) == ("published", 0)


def test_as_many_new_stars_of_the_same_kinds_replace_the_model(client, later):
    fill(client, later[:1400])
    assert job_for(client).run() == "published"


def test_a_survey_that_has_moved_on_is_followed_with_fewer_stars(client, registry, later):
    moved = [replace(star, time=20 * star.time, period=20 * star.period) for star in later]
    fill(client, moved[:800])
    assert job_for(client).run() == "published"
    assert (pcad.score(registry.load(), moved[800:1800]).p_value < 0.01).mean() < 0.03

"""A joint population in the stream."""

import base64
from dataclasses import replace

import numpy as np
import pyarrow.csv
import pytest

import pcad_stream as pcad
from pcad_stream.method.points.curve import with_points
from pcad_stream.store.registry import Registry
from stack.site import until
from tests.support.pipeline import Pipeline
from tests.support.star_rows import point_rows
from tests.support.training import job_for


@pytest.mark.heavy
def test_from_a_file_to_chat_with_one_topic_and_one_answer_a_star(site, joint_stars, chat):
    stars = joint_stars[:400]
    site.settings |= {"k": 3, "alert_rate": 0.02}
    pyarrow.csv.write_csv(point_rows(stars), site.folder / "stars.csv")
    site.run("pcad", "publish", site.folder / "stars.csv", "--joint")
    worker = site.worker()
    until(lambda: worker.metric("pcad_reservoir_stars") > 390)
    site.run("pcad-trainer", "--once")
    until(lambda: worker.metric("pcad_curves_total") == len(stars))
    assert sorted(score["id"] for score in site.read(site.scores)) == [star.id for star in stars]
    alert = min(site.read(site.alerts), key=lambda alert: alert["p_value"])
    assert (alert["band"], set(alert["bands"]), set(alert["points"]["band"])) == (None, set("ugrizy"), set("ugrizy"))
    site.start("pcad", "notify", notify_urls=chat.url, notify_digest_seconds=1)
    until(lambda: alert["id"] in chat.text)
    assert base64.b64decode(chat.posts[0]["attachments"][0]["base64"]).startswith(b"\x89PNG")


def test_a_band_that_the_model_never_saw_is_counted(client, joint_model, joint_stars):
    Registry(client, "default").install(joint_model, hold=False)
    star, pipeline = joint_stars[0], Pipeline(client).start(emit_scores=True)
    pipeline.feed([replace(star, bands=np.where(star.bands == "u", "J", star.bands)), joint_stars[1]])
    assert [set(score["bands"]) for score in pipeline.read("pcad.scores")] == [set("grizy"), set("ugrizy")]
    assert pipeline.metric("pcad_bands_left_out_total") == 1


def test_a_population_of_one_band_that_is_fed_all_of_them_becomes_joint(client, stars, joint_stars):
    pipeline, job = Pipeline(client).start(emit_scores=True), job_for(client, k=2)
    Registry(client, "default").install(pcad.fit([replace(s, band="g") for s in stars[:200]], k=2), hold=False)
    pipeline.feed(joint_stars[:300])
    assert {score["reason"] for score in pipeline.read("pcad.scores")} == {"several_bands"}
    job.run()
    pipeline.feed(joint_stars[300:320])
    assert [score["status"] for score in pipeline.read("pcad.scores")[300:]] == ["scored"] * 20


def test_simulate_makes_six_bands(site):
    site.run("pcad", "simulate", "--joint", "--count", 3)
    assert [set(star["bands"]) for star in site.read(site.curves)] == [set("ugrizy")] * 3


def test_one_message_with_bands_does_not_make_a_population_joint(client, stars, joint_stars):
    pipeline = Pipeline(client).start()
    pipeline.feed([*(folded(star, None) for star in stars[:250]), joint_stars[300]])
    assert job_for(client, k=2).run() == "published"
    model = Registry(client, "default").load()
    assert (model.preparation.joint, model.n_stars) == (False, 250)


def test_folded_curves_with_a_band_give_a_joint_model_if_the_trainer_asks_for_one(client, stars, monkeypatch):
    Pipeline(client).start().feed([folded(star, "g") for star in stars[:250]])
    monkeypatch.setenv("PCAD_JOINT", "true")
    assert job_for(client, k=2).run() == "published"
    model = Registry(client, "default").load()
    assert (model.preparation.joint, model.bands, model.n_stars) == (True, ("g",), 250)


def test_a_message_is_cleaned_as_a_file_is(client, joint_model, joint_stars):
    Registry(client, "default").install(joint_model, hold=False)
    star, pipeline = joint_stars[0], Pipeline(client).start(emit_scores=True)
    is_u = star.bands == "u"
    twice = with_points(star, np.tile(np.arange(len(is_u)), 2))
    pipeline.feed([star, twice, with_points(star, ~is_u), replace(star, mag=np.where(is_u, 99.0, star.mag))])
    whole, repeated, without, filled = (score["p_value"] for score in pipeline.read("pcad.scores"))
    assert (repeated, filled) == (whole, without)
    assert pipeline.metric("pcad_points_dropped_total", cause="sentinel") == is_u.sum()


def folded(star, band):
    return replace(star, time=None, phase=star.time / star.period % 1, band=band)

"""What a model can still find, and the events of the instrument."""

import json
from dataclasses import replace

import pytest

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.formats import model_file
from pcad_stream.method.population.new_kind import NewKind
from tests.support.events import DATE, with_a_tenth_shifted
from tests.support.pipeline import Pipeline
from tests.support.training import fill, job_for
from trainer import job as job_module


def test_models_with_an_event_are_published_and_the_event_is_logged_once(client, registry, stars, cli, caplog):
    fill(client, with_a_tenth_shifted(stars))
    assert [job_for(client, k=4, seed=seed).run() for seed in (0, 1)] == ["published"] * 2
    assert [record.msg for record in caplog.records].count("instrument_event") == 1
    [reported] = registry.state().reported_events()
    assert reported.event.start == pytest.approx(DATE, abs=5)

    shown = json.loads(cli("model", "show", "--json").out)
    assert (len(shown["events"]), set(shown["sensitivity"])) == (
        1,
        {"fade", "second_period", "odd_shape", "odd_period"},
    )
    assert shown["sensitivity"]["fade"] > 0.7
    worker = Pipeline(client).start()
    worker.feed(stars[:1])
    assert worker.metric("pcad_shared_events") == 1
    assert worker.metric("pcad_model_sensitivity", kind="fade") == shown["sensitivity"]["fade"]


def test_a_new_kind_is_logged_once_and_sensitivity_is_at_the_sites_rate(
    client, registry, model, stars, monkeypatch, caplog, cli
):
    fill(client, stars)
    for ids, rate in (("abcde", 0.5), ("bcdefg", 0.0)):
        found = replace(model.engine, new_kinds=(NewKind("odd shape", tuple(ids), (0.5, 0.6)),))
        monkeypatch.setattr(job_module, "train_prepared", lambda *_, found=found, **__: model_file.seal(found, []))
        job = job_for(client)
        job.config = replace(job.config, alerting=settings.Alerting(alert_rate=rate), force=True)
        assert job.run() == "published"
        assert registry.state().recall_of(registry.state().current)["odd_period"] == pytest.approx(2 * rate, abs=0.1)
    assert [record.msg for record in caplog.records].count("new_kind_of_star") == 1
    assert "6 stars are alike, and like no others (odd shape" in cli("model", "show").out


def test_a_site_starts_from_the_reference_and_keeps_its_classes(client, registry, stars, cli, caplog, monkeypatch):
    assert cli("model", "import", "--reference").code == 0
    worker = Pipeline(client).start(emit_scores=True)
    worker.feed(stars[:300])
    assert {score["model_version"] for score in worker.read("pcad.scores")} == {pcad.reference().version}
    monkeypatch.setattr(job_module, "recall_of", lambda model, *_: {"fade": 0.9 if model.engine.credit else 0.5})
    assert job_for(client, k=4).run() == "kept"
    assert "finds 50% of the planted oddities, and the reference 90%" in str(
        [vars(record) for record in caplog.records]
    )
    monkeypatch.setattr(job_module, "recall_of", lambda model, *_: {"fade": 0.9})
    assert job_for(client, k=4).run() == "published"
    assert registry.load().engine.classes.names == pcad.reference().engine.classes.names
    assert not registry.load().version.startswith("reference")


def test_a_candidate_that_is_blind_to_fades_replaces_no_model(client, registry, model, stars, monkeypatch, caplog):
    blind = model_file.seal(replace(model.engine, time_views={}), [])
    monkeypatch.setattr(job_module, "train_prepared", lambda *_, **__: blind)
    registry.install(model, hold=False)
    fill(client, stars)
    assert (job_for(client).run(), registry.state().current) == ("kept", model.version)
    assert "planted oddities" in str([vars(record) for record in caplog.records])
    assert registry.state().recall_of(model.version)["fade"] > 0.7


@pytest.mark.parametrize("damaged", ["junk", '{"format": 2}', '{"reported": [{"event": 1}]}'])
def test_a_report_that_cannot_be_read_is_empty(client, registry, damaged):
    client.hset("pcad:v1:{default}:state", mapping={"events": damaged, "sensitivity": damaged})
    assert (registry.state().reported_events(), registry.state().recall_of("abc")) == ([], {})

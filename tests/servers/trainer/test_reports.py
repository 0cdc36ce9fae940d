"""What a model can still find, and the events of the instrument."""

import json
from dataclasses import replace

import pytest

from pcad_stream.formats import model_file
from tests.support.events import DATE, with_a_tenth_shifted
from tests.support.pipeline import Pipeline
from tests.support.training import fill, job_for
from trainer import job as job_module


def test_they_are_published_and_an_event_is_logged_once(client, registry, stars, cli, caplog):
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

import json
import time
from dataclasses import replace

import pytest

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.errors import UserError
from pcad_stream.formats import reservoir_entry
from pcad_stream.store.lease import lease
from pcad_stream.store.registry import Registry
from pcad_stream.store.reservoir import Reservoir
from trainer.job import Job, JobSettings
from trainer.schedule import is_due


def fill(client, curves):
    prepared = pcad.prepare(curves)._prepared
    reservoir = Reservoir(client, "default", settings.Reservoir())
    reservoir.offer([curve.id for curve in curves], lambda row: reservoir_entry.encode(prepared, row, 1, None))


def job_for(client, keep_models=48, **training):
    trainer, preparing = settings.Trainer(keep_models=keep_models), settings.Preparing()
    config = JobSettings("default", trainer, settings.Training(max_k=5, **training), preparing, settings.Reservoir())
    return Job(client, Health("default", 60), config)


def test_too_few_stars(client, stars):
    fill(client, stars[:50])
    with pytest.raises(UserError, match="too few stars to train on: 50 usable, and 200"):
        job_for(client).run()


def test_it_publishes_once_for_the_same_stars_and_keeps_a_bounded_history(client, stars):
    fill(client, stars[:300])
    assert [job_for(client).run() for _ in range(2)] == ["published", "unchanged"]
    for seed in (1, 2, 3):
        assert job_for(client, keep_models=3, seed=seed).run() == "published"
    registry = Registry(client, "default")
    assert [registry.load(version).n_stars for version in registry.history()] == [300] * 3
    assert client.hlen("pcad:v1:{default}:models") == 3


def test_the_lease_shuts_out_a_second_trainer_and_is_renewed(client, stars):
    fill(client, stars[:300])
    with lease(client, "default", 1) as token:
        time.sleep(1.5)
        assert token
        assert job_for(client).run() is None
    assert job_for(client).run() == "published"


def test_the_schedule(client, stars):
    fill(client, stars[:300])
    job = job_for(client)
    assert not is_due(job, job.registry.state(), 199)
    assert is_due(job, job.registry.state(), 200)
    job.run()
    state = job.registry.state()
    assert not is_due(job, state, 599)
    assert is_due(job, state, 600)
    overdue = replace(state, trained_at=time.time() - 3601, published_at=time.time() - 3601)
    assert is_due(job, overdue, 300)
    assert not is_due(job, replace(overdue, held=True), 300)


def test_a_rollback_holds_until_it_is_released(client, stars, cli):
    fill(client, stars[:300])
    job_for(client).run()
    assert "no earlier model" in cli("model", "rollback").err
    first = Registry(client, "default").state().current
    job_for(client, seed=1).run()
    assert first in cli("model", "rollback").err
    assert job_for(client, seed=2).run() == "held"
    listed = [json.loads(line) for line in cli("model", "list", "--json").out.splitlines()]
    assert [(model["version"] == first, model["status"]) for model in listed] == [(False, "earlier"), (True, "held")]
    cli("model", "release")
    assert job_for(client, seed=2).run() == "published"


def test_import_show_and_export(client, cli, model, model_path, tmp_path):
    assert "no model has been published" in cli("model", "show").err
    cli("model", "import", model_path)
    assert model.version in cli("model", "show").out
    cli("model", "export", "-o", "copy")
    assert (tmp_path / "copy").read_bytes() == model_path.read_bytes()
    assert "there is no model 'abc'" in cli("model", "rollback", "abc").err

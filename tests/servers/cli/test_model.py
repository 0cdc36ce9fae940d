import json

from pcad_stream.store.registry import Registry
from tests.support.training import fill, job_for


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


def test_an_imported_model_is_shown_and_exported(client, cli, model, model_path, tmp_path):
    assert "no model has been published" in cli("model", "show").err
    cli("model", "import", model_path)
    assert model.version in cli("model", "show").out
    cli("model", "export", "-o", "copy")
    assert (tmp_path / "copy").read_bytes() == model_path.read_bytes()
    assert "there is no model 'abc'" in cli("model", "rollback", "abc").err

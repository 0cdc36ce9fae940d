"""`pcad model` on the Redis that a release left: three models, of which the middle one is current and held."""

import json

import pytest

from tests.released import redis_contents
from tests.released.compare import changed
from tests.released.surface.outputs import json_lines

pytestmark = pytest.mark.usefixtures("restored")


def stored_models(contents):
    [models] = [item["value"] for key, item in contents.items() if key.endswith(":models")]
    return models


def test_model_list_and_show_print_what_they_did(release, run):
    published = release.read("published.json")
    assert changed(published, json_lines(run("model", "list", "--json"))) == []
    assert changed(published[1], json.loads(run("model", "show", "--json"))) == []


def test_model_export_gives_the_stored_bytes(release, run, tmp_path):
    models = stored_models(release.read("redis.json.gz"))
    assert len(models) == 3
    for version, stored in models.items():
        run("model", "export", version, "-o", "exported.json")
        assert (tmp_path / "exported.json").read_bytes() == redis_contents.as_bytes(stored)


def test_rollback_release_and_import_keep_every_model_as_it_was(release, run, restored):
    def statuses():
        return [model["status"] for model in json_lines(run("model", "list", "--json"))]

    run("model", "rollback")
    assert statuses() == ["earlier", "earlier", "held"]
    run("model", "release")
    assert statuses() == ["earlier", "earlier", "current"]
    run("model", "import", release.models[0])
    assert statuses() == ["current", "earlier", "earlier"]
    assert changed(stored_models(release.read("redis.json.gz")), stored_models(redis_contents.dump(restored))) == []

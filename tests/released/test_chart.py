import json
import shutil

from tests.released.compare import changed, dropped
from tests.released.surface import chart
from tests.released.surface.schemas import refused_input
from tests.support.chart import render


def test_chart_values_that_were_valid_still_are(release):
    assert refused_input(release.read("chart-schema.json"), chart.schema()) == []


def test_every_value_keeps_its_default(release):
    assert changed(release.read("chart-values.json")["default"]["values"], chart.defaults()) == []


def test_released_values_still_reach_the_same_objects(release):
    for name, released in release.read("chart-values.json").items():
        objects, now = released["objects"], chart.rendered(released["values"])
        assert dropped(objects, now, name) == []
        assert [loss for item in objects for loss in dropped(objects[item], now[item], f"{name}: {item}")] == []


def test_reused_values_gain_the_default_of_every_later_value(release, tmp_path):
    """`helm upgrade --reuse-values` renders today's templates with the release's values.yaml."""
    reused = shutil.copytree(chart.CHART, tmp_path / "chart")
    (reused / "values.yaml").write_text(json.dumps(release.read("chart-values.json")["default"]["values"]))
    (reused / "templates" / "seen.yaml").write_text(
        '{{ include "pcad.addNewValues" . }}\nkind: Values\nmetadata: {name: a}\nall: {{ toJson .Values }}'
    )
    assert render({}, reused)["Values", "a"]["all"] == chart.defaults()

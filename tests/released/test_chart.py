from tests.released.compare import changed, dropped
from tests.released.surface import chart
from tests.released.surface.schemas import refused_input


def test_values_that_were_valid_still_are(release):
    assert refused_input(release.read("chart-schema.json"), chart.schema()) == []


def test_every_value_keeps_its_default(release):
    assert changed(release.read("chart-values.json")["default"]["values"], chart.defaults()) == []


def test_released_values_still_reach_the_same_objects(release):
    for name, released in release.read("chart-values.json").items():
        objects, now = released["objects"], chart.rendered(released["values"])
        assert dropped(objects, now, name) == []
        assert [loss for item in objects for loss in dropped(objects[item], now[item], f"{name}: {item}")] == []

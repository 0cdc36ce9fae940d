from tests.released.compare import changed, dropped
from tests.released.surface import chart, generated


def test_every_metric_keeps_its_type_and_labels(release):
    released, now = release.read("metrics.json"), generated.metrics()
    assert changed({name: {"type": metric["type"]} for name, metric in released.items()}, now) == []
    assert [loss for name in released for loss in dropped(released[name]["labels"], now[name]["labels"], name)] == []


def test_every_alert_rule_keeps_its_name_and_labels(release):
    assert changed(release.read("alert-rules.json"), chart.alert_rules()) == []

from pcad_stream.daemon import metrics
from pcad_stream.daemon.surge import Surge


def test_a_surge_ends_in_a_quiet_spell():
    record, now = metrics.Metrics("p"), [0]
    surge = Surge(record, "alert_storm", 0.05, "", lambda: now[0])
    surge.add(100, 100)
    seen = []
    for now[0] in (1, 301):
        surge.check()
        seen.append(record.registry.get_sample_value("pcad_surge", {"population": "p", "kind": "alert_storm"}))
    assert seen == [1, 0]


def test_a_slow_stream_can_surge_too():
    now = [0]
    surge = Surge(metrics.Metrics("p"), "alert_storm", 0.05, "", lambda: now[0])
    for now[0] in range(0, 1500, 10):
        surge.add(1, now[0] % 30 == 0)
        surge.check()
    assert surge.is_on_with(0, 0)

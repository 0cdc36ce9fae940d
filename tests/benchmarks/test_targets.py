import json
import math

import pytest

from benchmarks.targets import NOTHING, RATE, TIMING, Target, conclude

RECALL = Target("recall", None, "higher", least=0.9)
FALSE_LEADS = Target("false leads", None, "lower", most=0.05)
ALERT_RATE = Target("rate", None, 1, least=0.67, most=1.5, allowance=RATE)
COVERAGE = Target("coverage", None, 0.68, least=0.6, most=0.76)
SLOWNESS = Target("slowness", None, "lower", most=2.5, allowance=TIMING)
COUNT = Target("count", None, "higher", allowance=NOTHING)


@pytest.mark.parametrize(
    ("target", "released", "now", "verdict"),
    [
        (RECALL, 0.8, 0.9, "met"),
        (RECALL, 0.8, 0.78, "not yet met"),
        (RECALL, 0.8, 0.779, "FELL"),
        (RECALL, 0.99, 0.95, "FELL"),
        (RECALL, None, 0.1, "not yet met"),
        (RECALL, 0.8, math.nan, "FELL"),
        (FALSE_LEADS, 0.1, 0.0, "met"),
        (FALSE_LEADS, 0.0, 0.03, "FELL"),
        (ALERT_RATE, 1.2, 0.8, "met"),
        (ALERT_RATE, 3.0, 2.0, "not yet met"),
        (ALERT_RATE, 1.0, 1.4, "FELL"),
        (ALERT_RATE, 1.0, 0.7, "FELL"),
        (ALERT_RATE, 1.0, 0.0, "FELL"),
        (ALERT_RATE, 1.0, math.nan, "FELL"),
        (COVERAGE, 0.63, 0.74, "met"),
        (COVERAGE, 0.63, 0.76, "FELL"),
        (SLOWNESS, 6.0, 7.9, "not yet met"),
        (SLOWNESS, 6.0, 8.1, "FELL"),
        (SLOWNESS, 2.0, None, "not yet met"),
        (COUNT, 55, 55, "kept"),
        (COUNT, 55, 54, "FELL"),
        (COUNT, None, 55, "new"),
    ],
)
def test_a_figure_gets_its_verdict_from_its_target_and_its_released_value(target, released, now, verdict):
    assert target._replace(value=now).verdict(released) == verdict


@pytest.fixture
def released(tmp_path):
    path = tmp_path / "released.json"
    path.write_text(json.dumps({"run": {"recall": 0.8, "gone": 1}, "not run": {"recall": 0.5}}))
    return path


@pytest.mark.parametrize(("now", "status", "verdict"), [(0.79, 0, "not yet met"), (0.7, 1, "FELL")])
def test_only_a_fall_from_the_released_value_fails_the_run(released, capsys, now, status, verdict):
    before = released.read_text()
    assert conclude({"run": [RECALL._replace(value=now)]}, released) == status
    assert f"| recall | 0.8 | {now} | ≥ 0.9 | {verdict} |" in capsys.readouterr().out
    assert released.read_text() == before


def test_recording_rewrites_only_the_parts_that_ran(released):
    parts = {"run": [RECALL._replace(value=2 / 3), SLOWNESS]}
    assert conclude(parts, released, record=True) == 1
    assert json.loads(released.read_text()) == {"run": {"recall": 0.6667}, "not run": {"recall": 0.5}}
    assert conclude(parts, released) == 0

from pathlib import Path

import pytest

from tests.support.monitoring import PANELS, RULES, RULES_FILE, promtool
from tests.support.paths import ROOT

RULE_TESTS = sorted(Path(__file__).parent.glob("rules*_test.yaml"))


@pytest.mark.heavy
def test_promtool_passes_and_every_rule_has_a_test_and_a_runbook():
    promtool("check", "rules", RULES_FILE)
    promtool("test", "rules", *RULE_TESTS)
    promtool("check", "config", "--syntax-only", ROOT / "deploy/prometheus.yaml")
    for rule in RULES:
        assert any(f"- alertname: {rule['alert']}\n" in path.read_text() for path in RULE_TESTS)
        assert f"### {rule['alert']}\n" in (ROOT / "docs/monitoring.md").read_text()


def test_the_dashboard_asks_its_questions_in_order():
    rows = [panel["title"] for panel in PANELS if panel["type"] == "row"]
    assert rows == ["Is it keeping up?", "Is the model healthy?", "What is it finding?"]

"""The alert rules and the dashboard, as shipped."""

import json
import subprocess

import yaml

from tests.support.needs import need_tool
from tests.support.paths import ROOT

RULES_FILE = ROOT / "helm/files/rules.yaml"
RULES = yaml.safe_load(RULES_FILE.read_text())["groups"][0]["rules"]
PANELS = json.loads((ROOT / "helm/files/dashboard.json").read_text())["panels"]


def promtool(*arguments, **options):
    need_tool("promtool", "prometheus")
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr

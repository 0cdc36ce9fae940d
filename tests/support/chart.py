"""The chart, and reading what it renders."""

import yaml

from tests.support.helm import helm
from tests.support.paths import ROOT

CHART = ROOT / "helm"


def render(values, chart=CHART):
    text = helm("template", "sky", chart, "--namespace", "astro", values=values)
    return {(doc["kind"], doc["metadata"]["name"]): doc for doc in yaml.safe_load_all(text) if doc}


def pods(objects):
    specs = {name: doc["spec"] for (kind, name), doc in objects.items() if kind in ("Deployment", "CronJob")}
    return {name: spec.get("jobTemplate", {"spec": spec})["spec"]["template"]["spec"] for name, spec in specs.items()}


def environment(pod):
    return {entry["name"]: entry["value"] for entry in pod["containers"][0]["env"]}

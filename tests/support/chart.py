"""The chart, rendered by Helm's own Go library."""

import helm_python as helm
import yaml

from tests.support.paths import ROOT

CHART = ROOT / "helm"


def render(values):
    with helm.Chart.load(CHART) as chart:
        chart.validate_schema(values)
        texts = chart.render(values, name="sky", namespace="astro").values()
    return {(doc["kind"], doc["metadata"]["name"]): doc for text in texts for doc in yaml.safe_load_all(text) if doc}


def pods(objects):
    specs = {name: doc["spec"] for (kind, name), doc in objects.items() if kind in ("Deployment", "CronJob")}
    return {name: spec.get("jobTemplate", {"spec": spec})["spec"]["template"]["spec"] for name, spec in specs.items()}


def environment(pod):
    return {entry["name"]: entry["value"] for entry in pod["containers"][0]["env"]}

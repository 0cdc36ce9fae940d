"""The Helm chart: its values, what they render, and its alert rules."""

import json
from pathlib import Path

import yaml

import pcad_stream
from tests.released.surface.schemas import flatten
from tests.support.chart import render

CHART = Path(pcad_stream.__file__).parents[1] / "helm"


def defaults():
    return yaml.safe_load((CHART / "values.yaml").read_text())


def schema():
    return flatten(json.loads((CHART / "values.schema.json").read_text()))


def alert_rules():
    groups = yaml.safe_load((CHART / "files" / "rules.yaml").read_text())["groups"]
    return {rule["alert"]: rule["labels"] for group in groups for rule in group["rules"] if "alert" in rule}


def rendered(values):
    """Each object, with the paths of the values that show in it. Raises if the values are not valid."""
    objects = render(values, CHART)
    return {f"{kind}/{name}": _shown(values, json.dumps(item)) for (kind, name), item in objects.items()}


def _shown(values, text):
    # A short value, or a boolean, could be found there by chance.
    telling = {path: str(leaf) for path, leaf in _leaves(values, "") if not isinstance(leaf, bool)}
    return [path for path, leaf in telling.items() if len(leaf) > 2 and leaf in text]


def _leaves(value, path):
    if isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(child, f"{path}/{key}")
    else:
        yield path, value

"""The message schemas and the metrics, from the pages that `make docs` would write from the code."""

import json
import re

from docs.generate import pages
from tests.released.surface.schemas import flatten


def messages():
    return {path.stem: flatten(json.loads(text)) for path, text in pages().items() if path.suffix == ".json"}


def metrics():
    [page] = [text for path, text in pages().items() if path.name == "metrics.md"]
    rows = re.findall(r"^\| `(\w+)` \| (\w+) \|(.*?)\|", page, re.MULTILINE)
    return {name: {"type": kind, "labels": re.findall(r"\w+", labels)} for name, kind, labels in rows}

"""The recorded releases, a folder each."""

import base64
import gzip
import json
from dataclasses import dataclass
from pathlib import Path

import pytest

SAMPLES = Path(__file__).with_name("samples")
COMMITS = {1: "7f6afdd", 2: "e65773e", 3: "39d6cee"}  # The earlier releases, by the format of their models.


@dataclass(frozen=True)
class Release:
    folder: Path

    @property
    def name(self):
        return self.folder.name

    @property
    def curves(self):
        """The JSON curve messages, as a file that the commands read."""
        return self.folder / "curves.jsonl.gz"

    @property
    def models(self):
        return sorted(self.folder.glob("model-*.json"))

    @property
    def varied_stars(self):
        return self.folder / "varied-stars.jsonl.gz"

    @property
    def marks_file(self):
        return self.folder / "marks.csv"

    def read(self, name):
        return json.loads(self.read_bytes(name))

    def read_bytes(self, name):
        data = (self.folder / name).read_bytes()
        return gzip.decompress(data) if name.endswith(".gz") else data

    def read_binary(self, name):
        return [base64.b64decode(item) for item in self.read(name)]

    def messages(self):
        """Every sample message, in the order in which the recorded worker read them."""
        return gzip.decompress(self.curves.read_bytes()).splitlines() + self.read_binary("messages.json.gz")


RELEASES = [Release(folder) for folder in sorted(SAMPLES.glob("*/"))]


def those_with(name):
    """For what not every release had."""
    having = [release for release in RELEASES if (release.folder / name).exists()]
    assert having
    return pytest.mark.parametrize("release", having, ids=lambda release: release.name)

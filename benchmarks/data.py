"""The public data sets that the benchmarks and the real-data tests use. docs/development.md says what they are."""

import csv
import io
import os
import tarfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import pcad_stream as pcad

DATA = Path(os.environ.get("PCAD_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data").resolve()
CATALINA = DATA / "catalina.parquet"
OGLE = DATA / "ogle3_cepheids.tar.xz"


@dataclass(frozen=True)
class Catalogue:
    curves: list[pcad.Curve]
    labels: np.ndarray

    def rows(self, *labels: object) -> np.ndarray:
        return np.flatnonzero(np.isin(self.labels, labels))

    def take(self, rows: np.ndarray) -> list[pcad.Curve]:
        return [self.curves[row] for row in rows]

    def draw(self, rng: np.random.Generator, count: int, *labels: object) -> list[pcad.Curve]:
        return self.take(rng.choice(self.rows(*labels), count, replace=False))


def require_data() -> None:
    if not CATALINA.exists():
        raise SystemExit(f"There is no {CATALINA}. Set PCAD_DATA; docs/development.md says what it must hold.")


def _parquet(path: Path) -> Catalogue:
    return Catalogue(list(pcad.read(path)), np.array(pq.read_table(path, columns=["label"])["label"].to_pylist()))


@cache
def catalina() -> Catalogue:
    return _parquet(CATALINA)


@cache
def mallat() -> Catalogue:
    return _parquet(DATA / "mallat.parquet")


@cache
def ogle() -> Catalogue:
    """The labels are the survey's remarks, empty for most stars."""
    with tarfile.open(OGLE) as archive:
        files = {Path(member.name).name: archive.extractfile(member).read() for member in archive if member.isfile()}
    stars = list(csv.DictReader(io.StringIO(files["catalog.csv"].decode())))
    curves = []
    for star in stars:
        time, mag, err = np.loadtxt(io.BytesIO(files[star["id"] + ".dat"])).T
        curves.append(pcad.Curve(star["id"], time=time, mag=mag, err=err, period=float(star["period"])))
    return Catalogue(curves, np.array([star["remarks"] for star in stars]))

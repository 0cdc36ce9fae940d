"""The public data sets that the benchmarks and the real-data tests use. docs/development.md says what they are."""

import csv
import io
import os
import tarfile
import zlib
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import pcad_stream as pcad
from benchmarks.bands import of_band

DATA = Path(os.environ.get("PCAD_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data").resolve()
CATALINA = DATA / "catalina.parquet"
EROS = DATA / "eros1.parquet"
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


def is_held_out(curve: pcad.Curve) -> bool:
    """A third of the stars, by id, are kept out of all tuning."""
    return zlib.crc32(curve.id.encode()) % 3 == 0


@dataclass(frozen=True)
class Pool:
    """Which stars a protocol uses: "all", "held out" or "tuning"."""

    name: str

    def has(self, curves: list[pcad.Curve]) -> np.ndarray:
        held_out = np.array([is_held_out(curve) for curve in curves])
        return {"all": held_out | True, "held out": held_out, "tuning": ~held_out}[self.name]

    def shuffled(self, catalogue: Catalogue, rng: np.random.Generator, *labels: object) -> np.ndarray:
        """Rows in random order. Where a protocol needs more than are held out, tuning stars follow to fill it up."""
        rows = rng.permutation(catalogue.rows(*labels) if labels else len(catalogue.curves))
        is_in_pool = self.has(catalogue.take(rows))
        return np.concatenate([rows[is_in_pool], rows[~is_in_pool] if self.name == "held out" else rows[:0]])

    def draw(self, catalogue: Catalogue, rng: np.random.Generator, count: int, *labels: object) -> list[pcad.Curve]:
        return catalogue.take(self.shuffled(catalogue, rng, *labels)[:count])

    def draw_within(
        self, catalogue: Catalogue, rng: np.random.Generator, most: int, *labels: object
    ) -> list[pcad.Curve]:
        curves = self.draw(catalogue, rng, most, *labels)
        return list(compress(curves, self.has(curves)))


def with_spares(rows: np.ndarray, *labels: str) -> tuple[list[pcad.Curve], list[pcad.Curve]]:
    """Split shuffled rows of Catalina into 5,000 stars, and the other stars of these classes, to plant faults in."""
    ordinary, others = np.split(rows, [5000])
    return catalina().take(ordinary), catalina().take(others[np.isin(catalina().labels[others], labels)])


def worst_cases(curves: list[pcad.Curve]) -> dict[str, list[pcad.Curve]]:
    """Streams in which every curve looks wrong."""
    rng = np.random.default_rng(0)
    return {
        "noise": [replace(curve, mag=rng.permutation(curve.mag)) for curve in curves],
        "wrong periods": [replace(curve, period=curve.period * rng.uniform(1.05, 1.45)) for curve in curves],
    }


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
def _ogle_files() -> tuple[list[dict[str, str]], dict[str, bytes]]:
    """The rows of the catalogue, and each file by its name."""
    with tarfile.open(OGLE) as archive:
        files = {Path(member.name).name: archive.extractfile(member).read() for member in archive if member.isfile()}
    return list(csv.DictReader(io.StringIO(files["catalog.csv"].decode()))), files


def ogle_modes() -> list[str]:
    """OGLE's own class for each star of `ogle`, such as CEP_F/1O."""
    return [star["label"] for star in _ogle_files()[0]]


def ogle_second_periods() -> list[float]:
    """OGLE's second period for each star of `ogle`, in days, or NaN."""
    return [float(star["period2"] or "nan") for star in _ogle_files()[0]]


@cache
def ogle() -> Catalogue:
    """The labels are "multi-mode", or for a single-mode star "remarks" or "plain"."""
    stars, files = _ogle_files()
    curves = []
    for star in stars:
        time, mag, err = np.loadtxt(io.BytesIO(files[star["id"] + ".dat"])).T
        curves.append(pcad.Curve(star["id"], time=time, mag=mag, err=err, period=float(star["period"])))
    labels = ["multi-mode" if "/" in star["label"] else "remarks" if star["remarks"] else "plain" for star in stars]
    return Catalogue(curves, np.array(labels))


def ogle2_cepheids() -> list[pcad.Curve]:
    """OGLE-II's Cepheids of the LMC in the I band, which are very probably the paper's own."""
    return list(pcad.read(DATA / "ogle2_cepheids.parquet", band="I"))


@cache
def eros() -> Catalogue:
    """Band B without the Miras. The labels are OGLE's periods for the same stars, or NaN."""
    stars = [star for star in pq.read_table(EROS).to_pylist() if star["band"] == "B" and star["label"] != "mira"]
    curves = [
        pcad.Curve(
            star["id"], period=star["period"], **{name: np.array(star[name], float) for name in ("time", "mag", "err")}
        )
        for star in stars
    ]
    return Catalogue(curves, np.array([star["ogle_period"] for star in stars], float))


@cache
def in_bands(survey: str) -> Catalogue:
    """Of a file with a row for each band of a star: one curve a star, with a band for each point."""
    stars: dict[str, list[dict]] = {}
    table = pq.read_table(DATA / f"{survey}.parquet")
    lists = {name: table[name].to_numpy() for name in ("time", "mag", "err")}
    named = [name for name in ("id", "band", "label", "period") if name in table.column_names]
    for row, facts in enumerate(table.select(named).to_pylist()):
        stars.setdefault(str(facts["id"]), []).append(facts | {name: column[row] for name, column in lists.items()})
    curves = [
        pcad.Curve(
            name,
            period=period if (period := rows[0].get("period")) and period > 0 else None,
            bands=np.repeat([row["band"] for row in rows], [len(row["time"]) for row in rows]),
            **{column: np.concatenate([row[column] for row in rows], dtype=float) for column in lists},
        )
        for name, rows in stars.items()
    ]
    return Catalogue(curves, np.array([rows[0]["label"] for rows in stars.values()]))


@cache
def asas() -> Catalogue:
    return _parquet(DATA / "asas.parquet")


@cache
def eros2_red() -> Catalogue:
    whole = in_bands("eros2")
    return Catalogue([of_band(star, "R") for star in whole.curves], whole.labels)


SURVEYS = {"Catalina": catalina, "OGLE": ogle, "ASAS": asas, "EROS-2": eros2_red}

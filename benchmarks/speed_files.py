"""Reading small text files and Parquet, and the period search, in CPU time."""

import tarfile
import warnings
from collections import deque

import numpy as np
import pyarrow.parquet as pq

import pcad_stream as pcad
from benchmarks.compare import at_most, cpu, interleaved, spread
from benchmarks.data import CATALINA, OGLE, catalina
from benchmarks.periods import lomb_scargle, searched
from benchmarks.table import show

# OGLE's stars saved in other ways: the first line, the form of a row, and how `numpy.loadtxt` reads it.
STYLES = {
    "CSV with a header": ("hjd,mag,err\n", "%.5f,%.3f,%.3f", {"delimiter": ",", "skiprows": 1}),
    "CSV with none, and full dates": ("", "245%.5f,%.3f,%.3f", {"delimiter": ","}),
    "aligned columns under a comment": ("# hjd mag err\n", "%12.5f %8.3f %7.3f", {}),
}


def measure(folder):
    with tarfile.open(OGLE) as archive:
        archive.extractall(folder / "ogle", filter="data")
    [served] = (folder / "ogle").rglob("I")
    yield _reading("Reading the OGLE files", served, {})
    stars = [np.loadtxt(path) for path in sorted(served.iterdir())[::8]]
    for n, (style, (header, row, options)) in enumerate(STYLES.items()):
        (saved := folder / f"style{n}").mkdir()
        for name, points in enumerate(stars):
            np.savetxt(saved / f"{name}.txt", points, row, header=header.strip(), comments="")
        yield _reading(f"The same as {style}", saved, options)
    _parquet()
    yield _search()


def _reading(name, folder, options):
    paths = sorted(map(str, folder.iterdir()))
    ours = cpu(lambda: list(pcad.read(folder)), len(paths))
    theirs = cpu(lambda: [np.loadtxt(path, **options) for path in paths], len(paths))
    with warnings.catch_warnings(action="ignore"):  # A few stars repeat their times.
        return at_most(f"{name}, against `numpy.loadtxt`", interleaved(ours, theirs), 2.5)


def _parquet():
    count = len(catalina().curves)
    ours = cpu(lambda: deque(pcad.read(CATALINA), 0), count)
    costs = interleaved(ours, cpu(lambda: pq.read_table(CATALINA), count))
    show("Reading Parquet, µs a curve", ("pcad.read", "pyarrow"), [[spread(each, ".1f") for each in costs]])


def _search():
    stars = catalina().curves[::300]
    ours, theirs = (cpu(lambda f=f: deque(map(f, stars), 0), len(stars)) for f in (searched, lomb_scargle))
    return at_most("`--find-period`, against a bare `nifty-ls` periodogram", interleaved(ours, theirs), 0.15)

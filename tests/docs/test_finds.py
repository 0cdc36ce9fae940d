"""What the docs quote of single stars is what the product says of them today."""

import re
import shlex
import tarfile

import pcad_stream as pcad
from docs.generate import DOCS
from tests.support.examples import commands


def test_each_quotation_of_a_real_find_is_among_its_stars_remarks(data, tmp_path):
    quoted = dict(re.findall(r"^### (.*)\n\n> (.*)", (DOCS / "finds.md").read_text(), re.MULTILINE))
    with tarfile.open(data / "ogle3_cepheids.tar.xz") as archive:
        for member in archive:
            if (name := member.name.rpartition("/")[2]).removesuffix(".dat") in (*quoted, "catalog.csv"):
                (tmp_path / name).write_bytes(archive.extractfile(member).read())
    stars = list(pcad.read(tmp_path, catalog=tmp_path / "catalog.csv"))
    for survey in ("asas", "catalina", "ztf"):
        stars += [star for star in pcad.read(data / f"{survey}.parquet", joint=survey == "ztf") if star.id in quoted]
    assert len(stars) == len(quoted) == 12
    for star in stars:
        assert quoted[star.id] in " ".join(pcad.explain(star).remarks)


def test_the_readmes_first_star_is_judged_as_it_shows(cli, monkeypatch):
    monkeypatch.chdir(DOCS.parent)
    [command] = [line for line in commands("../README.md") if "double_mode.csv" in line]
    header, row = cli(*shlex.split(command)[1:]).out.splitlines()
    readme = (DOCS.parent / "README.md").read_text()
    assert header in readme
    assert row.partition(", class:")[0].rpartition("  ")[2] in readme

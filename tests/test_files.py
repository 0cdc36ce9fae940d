"""Files as archives serve them and as people save them."""

import gzip
import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits
from astropy.table import Table

import pcad_stream as pcad
from pcad_stream.archives.catalog import Catalog
from tests.test_cli import table as read_csv

CLEAN = "id,mjd,mag,err\n007,58000.25,15.125,0.02\n007,58001.5,15.25,0.03\n18446744073709551615,58002.75,16.5,0.04\n"
EXPECTED = [
    ("007", [58000.25, 58001.5], [15.125, 15.25], [0.02, 0.03]),
    ("18446744073709551615", [58002.75], [16.5], [0.04]),
]


@pytest.fixture
def inspect(cli):
    def run(*arguments):
        result = cli("inspect", "--json", *arguments)
        assert result.code == 0, result.err
        return [json.loads(line) for line in result.out.splitlines()]

    return run


@pytest.fixture
def read(tmp_path):
    def run(content, name="star.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return list(pcad.read(tmp_path / name))

    return run


def summary(curves):
    return [(curve.id, curve.time.tolist(), curve.mag.tolist(), curve.err.tolist()) for curve in curves]


SAVED = {
    "clean": CLEAN,
    "bom": "\ufeff" + CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title": "Light curves of 2024,,,\n\n" + CLEAN,
    "code page in a comment": ("# Soszyñski\n" + CLEAN).encode("cp1252"),
    "header in comments": "# survey a b c\n# " + CLEAN.replace("\n", "\n# more\n", 1),
    "names": CLEAN.replace("id,mjd,mag,err", "Object ID, MJD (d), MAGNITUDE, Mag_Error"),
    "units row": CLEAN.replace("err\n", "err\n,d,mag,mag\n"),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "spare cells": CLEAN.replace("0.03", "0.03,,"),
    "total": CLEAN + "Total,174004.5,46.9,0.09\n",
    "joined files": CLEAN.replace("\n1844", "\nid,mjd,mag,err\n1844"),
    "ipac": "\\a = 1\n|id|mjd|mag|err|\n|char|double|double|double|\n" + CLEAN.partition("\n")[2].replace(",", " "),
    "hours": "id,time (h),mag,err\n007,1392006,15.125,0.02\n007,1392036,15.25,0.03\n"
    "18446744073709551615,1392066,16.5,0.04",
    "dates": CLEAN.replace("mjd", "date")
    .replace("58000.25", "2017-09-04T06:00:00")
    .replace("58001.5", "2017-09-05 12:00:00")
    .replace("58002.75", "2017-09-06T18:00:00Z"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_table_reads_like_a_clean_one(read, form):
    assert summary(read(SAVED[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        (CLEAN.replace("15.25", "faint"), "'faint' in data row 2, which is not a number"),
        (CLEAN.replace("58001.5", '"58,001.5"'), "no thousands marks"),
        (CLEAN.replace("18446744073709551615", "1.84467E+19"), "a spreadsheet has rounded the ids"),
        (CLEAN.replace("007", "é").encode("cp1252"), "unknown encoding"),
        (CLEAN.replace("mag", "magpsf"), "--mag-column"),
        (CLEAN.replace("err", "mag"), "two columns are named 'mag'"),
        ("mjd,mag,period\n1,15,0.5\n2,15,0.7\n", "several periods"),
        ("1 15 0.1\n2 15\n3 15 0.1\n", "data row 2 has 2 cells"),
        ("1 5000 3\n2 5100 3\n", "--flux-column"),
        ("7 58000 15\n7 58001 15.1\n7 58002 15.2\n", "not plainly time"),
        (b"PAR1 cut short", "star.txt: "),
        (gzip.compress(CLEAN.encode())[:-12], "star.txt: "),
    ],
    ids=range(13),
)
def test_an_ambiguous_or_broken_file_names_its_cause(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_flags_limits_and_sentinels_are_dropped_and_shown(inspect):
    rows = ["15,0.1,0", "15,0.1,32768", ">17,0.1,0", "99.99,0.1,0", "-999,0.1,0", "16,99.99,0", ",0.1,0", "15,,0"]
    Path("a.csv").write_text("hjd,mag,magerr,catflags\n" + "".join(f"{n},{row}\n" for n, row in enumerate(rows)))
    [star] = inspect("a.csv")
    assert star["n_points"] == 2
    assert star["dropped"] == {"upper limit": 1, "missing value": 1, "sentinel value": 3, "flagged in catflags": 1}
    assert inspect("a.csv", "--keep-flagged")[0]["n_points"] == 3


def test_aavso(read):
    head = "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comments,Validation Flag,Star Name,HJD\n"
    rows = ['1.5,9.1,0.01,,V,ABC,"a, b",Z,RR LYR,', "2.5,<12,,,Vis.,ABC,,V,RR Lyr,", "3.5,9.3,,,Vis.,X,,V,RR Lyr,"]
    curves = read(head + "\n".join([*rows, "4.5,9.9,0.01,,V,X,,T,RR LYR,4.6", "5.5,9.2,0.01,,V,X,,V,rr  lyr,"]))
    assert [(c.id, c.band, c.time.tolist()) for c in curves] == [("RR LYR", "V", [1.5, 5.5]), ("RR LYR", "Vis.", [3.5])]


@pytest.mark.parametrize(
    "content",
    [
        "1.5 g 17.1 0.02\n1.6 r 16.1 0.02\n2.5 g 17.2 0.02\n2.6 r -99.99 0.02\n",
        "gMJD g gErr rMJD r rErr\n1.5 17.1 0.02 1.6 16.1 0.02\n2.5 17.2 0.02 -99.99 -99.99 -99.99\n",
        "mjd,psfMag_g,psfMagErr_g,psfMag_r,psfMagErr_r\n1.5,17.1,0.02,16.1,0.02\n2.5,17.2,0.02,-9999,-9999\n",
        "0.9 1.1 1.4 18 0.1 1.5 17.1 0.02 1.6 16.1 0.02 1 9 1 1 9 1\n"
        "0.9 1.1 2.4 18 0.1 2.5 17.2 0.02 2.6 -99.99 0.02 2 9 1 2 9 1\n",
    ],
    ids=["long", "wide", "suffixes", "stripe 82"],
)
def test_sdss_bands_stay_apart(read, content):
    bands = {curve.band: (curve.mag.tolist(), curve.err.tolist()) for curve in read(content)}
    assert (bands["g"], bands["r"]) == (([17.1, 17.2], [0.02, 0.02]), ([16.1], [0.02]))


def test_parquet_long_list_and_nested_agree(tmp_path):
    ids = pa.array([7, 7, 2**64 - 1], pa.uint64())
    points = [{"mjd": t, "mag": m, "err": e} for star in EXPECTED for t, m, e in zip(*star[1:], strict=True)]
    long = pa.Table.from_pylist(points).append_column("id", ids)
    lists = {name: [star[n] for star in EXPECTED] for n, name in enumerate(("time", "mag", "err"), 1)}
    nested = pa.table({"id": ids[1:], "lc": [points[:2], points[2:]]})
    for table in (long, long.take([0, 2, 1]), pa.table({"id": ids[1:], **lists}), nested):
        pq.write_table(table, tmp_path / "a.parquet")
        assert summary(pcad.read(tmp_path / "a.parquet")) == [("7", *EXPECTED[0][1:]), EXPECTED[1]]


def test_a_bad_row_of_lists_is_reported_and_the_rest_go_on(cli):
    rows = {"id": ["a", "b", "c", "d"], "time": [[1.0, 2.0], [1.0], None, [3.0]], "mag": [[5.0], [6.0], None, [7.0]]}
    pq.write_table(pa.table({**rows, "err": [[0.1], None, None, [0.1]]}), "a.parquet")
    result = cli("inspect", "--json", "a.parquet")
    assert {(s["id"], s["n_points"]) for s in map(json.loads, result.out.splitlines())} == {
        ("b", 1),
        ("c", 0),
        ("d", 1),
    }
    assert "star a: its lists differ" in result.err


def test_kepler_fits(tmp_path):
    rows = Table(
        {"TIME": [1.0, 2, 3], "SAP_FLUX": [1.0, 1, 1], "PDCSAP_FLUX": [99.99, 6, np.nan], "SAP_QUALITY": [0, 8, 0]}
    )
    header = fits.Header({"OBJECT": "KIC 123", "TELESCOP": "Kepler"})
    fits.HDUList([fits.PrimaryHDU(header=header), fits.table_to_hdu(rows)]).writeto(tmp_path / "a.fits.gz")
    (tmp_path / "periods.csv").write_text("kepid,period\n123,0.5\n")
    [curve] = pcad.read(tmp_path / "a.fits.gz", catalog=tmp_path / "periods.csv")
    assert (curve.id, curve.band, curve.flux.tolist(), curve.period) == ("KIC 123", "Kepler", [99.99], 0.5)


@pytest.mark.parametrize(
    ("name", "curves", "first", "columns"),
    [
        ("asassn.csv", 1, ("asassn", None, 237), "hjd mag mag_err"),
        ("catalina.csv", 1, ("1121009028957", None, 352), "MJD Mag Magerr"),
        ("macho.mjd", 1, ("macho", None, 1235), "MJD Mag Err"),
        ("gaia_dr3.ecsv", 9, ("10655814178816", "BP", 11), "bp_obs_time bp_flux bp_flux_error"),
        ("tess.fits", 1, ("TIC 25155310", "TESS", 18103), "TIME PDCSAP_FLUX PDCSAP_FLUX_ERR"),
        ("tess.vot", 1, ("tess", "TESS", 11356), "obs_time phot flux_error"),
        ("ztf_dr5.parquet", 5449, ("250101100000001", "g", 22), "hmjd mag magerr"),
        ("ztf_nested.parquet", 5, ("1447212400010477", "r", 1), "lightcurve.hmjd lightcurve.mag lightcurve.magerr"),
    ],
)
def test_real_archive_files(inspect, data, name, curves, first, columns):
    found = inspect(data / "formats" / name)
    assert (len(found), (found[0]["id"], found[0]["band"], found[0]["n_points"])) == (curves, first)
    assert set(columns.split()) <= set(found[0]["columns"].values())


def test_irsa_rows_are_all_accounted_for(inspect, data):
    rows, found = read_csv(data / "formats/ztf_irsa.csv"), inspect(data / "formats/ztf_irsa.csv")
    for star in found:
        own = [row for row in rows if (row["oid"], row["filtercode"]) == (star["id"], "z" + star["band"])]
        assert star["n_points"] == sum(row["catflags"] == "0" for row in own)
    assert sum(star["n_points"] + sum(star["dropped"].values()) for star in found) == len(rows)


def test_folders_globs_overrides_and_one_bad_file(cli, inspect):
    Path("d/V").mkdir(parents=True)
    for name, text in {"V/01.dat": "3 5000 1.5\n4 5100 2.5\n", "V/02.dat": "words only", "README.md": "x"}.items():
        Path("d", name).write_text(text)
    flags = ("--time-column", 3, "--flux-column", 2)
    assert "skipped d/V/02.dat: the file has no table" in cli("inspect", "d", *flags).err
    [star] = inspect("d/**/*1.dat", *flags, "--period", 2)
    assert (star["id"], star["band"], star["period_source"], star["columns"]) == (
        "01",
        "V",
        "option",
        {"time": "3", "flux": "2"},
    )


def test_a_catalogue_matches_by_id_or_position(inspect):
    Path("a.csv").write_text(
        "id,ra,dec,mjd,mag\n" + "".join(f"{s},1,15\n" * 2 for s in ("007,,", "x,359.9999,-0.5", "y,9,9", "7,50,50"))
    )
    Path("cat.csv").write_text(
        "Name;RAJ2000;DEJ2000;Per\n007;;;0,5\nz;00 00 00.0;-00 30 00;1,5\n7;01 00 00;+10 00 00;2,5\n"
    )
    found = [(star["period"], star["period_source"]) for star in inspect("a.csv", "--catalog", "cat.csv")]
    assert found == [(0.5, "catalog"), (1.5, "catalog"), (None, "none"), (None, "none")]


def test_a_catalogue_holds_two_million(tmp_path):
    n, rng = 2_000_000, np.random.default_rng(0)
    stars = {
        "id": np.arange(n) + 2**62,
        "ra": rng.uniform(0, 360, n),
        "dec": rng.uniform(-60, 60, n),
        "period": 1 + rng.random(n),
    }
    pq.write_table(pa.table(stars), tmp_path / "big.parquet")
    catalog = Catalog(tmp_path / "big.parquet", {}, 2)
    assert catalog.match(str(2**62 + 1_999_999), None, None) == 1_999_999
    assert catalog.match("other", stars["ra"][12345], stars["dec"][12345] + 1 / 3600) == 12345


@pytest.fixture
def two_bands(cli, messages):
    lines = (
        line.replace(b"{", b'{"band":"%s",' % (b"g" if n < 60 else b"r"), 1) for n, line in enumerate(messages[:100])
    )
    Path("two.jsonl").write_bytes(b"\n".join(lines))


def test_bands_are_never_mixed_unawares(cli, two_bands):
    assert "own model" in cli("rank", "two.jsonl", "-o", "each.csv").err
    assert len({(row["band"], row["model_version"]) for row in read_csv("each.csv")}) == 2
    assert "leaving out 40 of band r" in cli("train", "two.jsonl", "-o", "model").err
    assert "60 of 100 curves (unscored: 40 other_band)" in cli("rank", "two.jsonl", "--model", "model").err
    assert "100 of 100" in cli("rank", "two.jsonl", "--model", "model", "--any-band").err
    assert "40 of 40" in cli("rank", "two.jsonl", "--band", "r").err


def test_every_output_format_holds_the_same_rows(cli, messages, model_path):
    Path("in.jsonl").write_bytes(b"\n".join([*messages[:3], b'{"id": "007", "values": [1]}']))
    for suffix in ("csv", "parquet", "ecsv", "jsonl"):
        cli("rank", "in.jsonl", "--model", model_path, "-o", f"out.{suffix}")
    expected = [(row["id"], float(row["p_value"]) if row["p_value"] else None) for row in read_csv("out.csv")]
    ecsv = Table.read("out.ecsv")
    assert list(zip(ecsv["id"].tolist(), ecsv["p_value"].tolist(), strict=True)) == expected
    for rows in (pq.read_table("out.parquet").to_pylist(), map(json.loads, Path("out.jsonl").read_text().splitlines())):
        assert [(row["id"], row["p_value"]) for row in rows] == expected
    assert expected[-1] == ("007", None)


def test_an_input_too_large_to_keep_is_sampled_and_read_again(cli, survey_path, monkeypatch):
    monkeypatch.setattr("pcad_stream.offline.inputs._POINTS_KEPT", 1000)
    monkeypatch.setattr("pcad_stream.offline.train._MOST_STARS", 100)
    assert "100 stars" in cli("train", survey_path, "-o", "model", "--sample-size", 50).err
    assert "Scored 400 of 400" in cli("rank", survey_path, "--sample-size", 50).err


@pytest.mark.parametrize("command", ["rank a.csv", "run a.csv", "train a.csv -o model"])
def test_with_no_periods_at_all_the_options_are_named(cli, command):
    Path("a.csv").write_text(CLEAN)
    assert "--catalog, --period or --find-period" in cli(*command.split()).err

"""One star's files, sectors and times, as `pcad explain` reads them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pcad_stream as pcad
from pcad_stream.batch.inputs import Inputs
from pcad_stream.errors import UserError
from pcad_stream.feeds.barycentre import light_lead, to_barycentre
from pcad_stream.formats.curve_message import encode
from pcad_stream.method.periods.search import search
from pcad_stream.readers.archives.options import ReadOptions
from pcad_stream.readers.archives.times import scale_of
from pcad_stream.scoring.progress import Watcher

CASES, ARCHIVES = Path(__file__).parents[1] / "measure_cases", Path(__file__).parents[1] / "readers/archives/cases"
PERIOD, PLACE = 0.3137, {"ra": 45.0, "dec": 17.0}
MJD = np.sort(np.random.default_rng(0).uniform(58300, 59000, 120))
BMJD = to_barycentre(MJD, 45.0, 17.0, False)
MAG = 15 + 0.3 * np.sin(2 * np.pi * BMJD / PERIOD) + np.random.default_rng(1).normal(0, 0.01, len(MJD))
EARLY, LATE = slice(70), slice(70, None)


class Told(Watcher):
    text = ""

    def note(self, text):
        self.text += text + "\n"


def read(path, name="star", to_barycentre=True, **options):
    told = Told()
    star = Inputs([str(path)], ReadOptions(**options or {"period": PERIOD}), True, told).star(name, to_barycentre)
    return star, told.text


@pytest.fixture
def write(tmp_path):
    def write(name, rows=slice(None), **columns):
        cells = {
            key: np.broadcast_to(column, len(MJD))[rows].tolist() for key, column in {"id": "star", **columns}.items()
        }
        lines = [cells, *zip(*cells.values(), strict=True)]
        (tmp_path / name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
        return tmp_path

    return write


@pytest.mark.parametrize(("path", "name"), [("sectors", "star"), ("sector_levels.csv", "sector_levels")])
def test_steps_between_sectors_are_no_period(path, name):
    star, told = read(CASES / path, name, find_period=True)
    assert (len(star.time), len(set(star.segments)), star.period) == (660, 3, pytest.approx(3.317, abs=0.002))
    assert "its own level" in told
    noise = np.random.default_rng(0).normal(0, 20, 660) + 1000 * np.unique(star.segments, return_inverse=True)[1]
    assert search(replace(star, flux=9000 + noise)).period is None


def test_a_period_longer_than_the_sessions_is_found(write):
    night = np.arange(len(MJD)) // 12
    time = 58300 + np.array([0, 1, 2, 4, 7, 8, 13, 15, 19, 24])[night] + np.arange(len(MJD)) % 12 / 70
    mag = 15 + 0.4 * np.sin(2 * np.pi * time / 0.71) + np.random.default_rng(0).normal(0, 0.005, len(time))
    star, told = read(write("a.csv", time=time, mag=mag, session=night), find_period=True)
    assert star.period == pytest.approx(0.71, abs=0.002)
    assert "covers a whole cycle" in told


def test_mjd_and_hjd_share_a_zero():
    star, told = read(CASES / "mjd_and_hjd", find_period=True)
    assert (star.period, star.segments) == (pytest.approx(0.5712, abs=1e-5), None)
    assert np.ptp(star.time) < 3000
    assert "mix HJD and JD" in told


def test_mixed_times_meet_at_the_barycentre(write):
    write("a.csv", EARLY, mjd=MJD, mag=MAG, band="g", **PLACE)
    hjd = MJD + light_lead(MJD, 45.0, 17.0) - 49_999.5
    star, told = read(write("b.csv", LATE, **{"HJD-2450000": hjd}, mag=MAG, band="V"))
    assert (star.time, star.time_scale) == (pytest.approx(BMJD, abs=1e-6, rel=0), "BJD_TDB - 2400000.5")
    assert "warning" not in told


def test_times_are_moved_once_and_only_if_they_may_be(write, monkeypatch):
    folder = write("a.csv", mjd=MJD, mag=MAG, **PLACE)
    star, told = read(folder)
    assert (star.time.tolist(), told.count("brought to the barycentre")) == (BMJD.tolist(), 1)
    assert pcad.explain(star).to_dict() == pcad.explain(replace(star, time=MJD, time_scale="MJD")).to_dict()
    for_model, told = read(folder, to_barycentre=False)
    assert (for_model.time.tolist(), for_model.time_scale, "a model judges" in told) == (MJD.tolist(), "MJD", True)
    monkeypatch.setattr("pcad_stream.readers.archives.one_star.find_spec", lambda name: None)
    assert "pyerfa" in read(folder)[1]
    (folder / "a.csv").write_bytes(encode(star))
    assert read(folder)[0].time.tolist() == BMJD.tolist()


def test_a_catalogue_gives_the_position(write, tmp_path_factory):
    folder, catalog = write("a.csv", mjd=MJD, mag=MAG), tmp_path_factory.mktemp("catalog") / "periods.csv"
    assert "no position" in read(folder)[1]
    assert not read(folder, period=5.0)[1]
    catalog.write_text(f"id,ra,dec,period\nstar,45,17,{PERIOD}\n")
    assert read(folder, catalog=catalog)[0].time.tolist() == BMJD.tolist()


@pytest.mark.parametrize(
    ("column", "time", "name"),
    [
        ("time", 58300, None),
        ("lc.mjd", 58300, "MJD"),
        ("mjd", 1400, "reduced JD"),
        ("MJD-50000", 8300, "JD - 2450000.5"),
        ("J.D.-2400000", 58300, "JD - 2400000"),
        ("JD (heliocentric)", 2458300, "HJD"),
        ("hmjd", 58300, "HJD - 2400000.5"),
        ("btjd", 1400, "BJD_TDB - 2457000"),
        ("midpointMjdTai", 60000, "MJD_TAI"),
        ("time-2450000", 8300, "time - 2450000"),
    ],
)
def test_a_scale_is_named_and_read_back(column, time, name):
    scale = scale_of(column, np.array([time], float))
    assert scale.name == name
    assert scale_of(scale.name, np.array([time], float)) == scale


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("asas3.dat", "HJD - 2450000"),
        ("aavso_extended.txt", "JD"),
        ("gaia_dr3_wide.csv", "BJD_TCB - 2455197.5"),
        ("lasair_ztf_alert.json", "BJD_TDB - 2400000.5"),
        ("superwasp.fits", "HJD"),
    ],
)
def test_an_archive_says_its_scale(file, name):
    first = next(pcad.read(ARCHIVES / file))
    star, told = read(ARCHIVES / file, first.id)
    assert (first.time_scale, star.time_scale, "were brought" in told) == (None, name, False)


def test_repeats_count_once_and_small_files_share_a_level(write):
    write("a.csv", EARLY, time=MJD, mag=MAG)
    write("b.csv", slice(60, 114), time=MJD, mag=MAG)
    write("c.csv", slice(114, 117), time=MJD, mag=MAG)
    star, told = read(write("d.csv", slice(117, None), time=MJD, mag=MAG))
    assert (star.time.tolist(), len(set(star.segments))) == (MJD.tolist(), 3)
    assert "10 points are given twice" in told
    assert "share one level" in told


def test_flux_joins_magnitudes(write):
    write("a.csv", EARLY, time=MJD, mag=MAG, err=0.01)
    star, told = read(write("b.csv", LATE, time=MJD, flux=10 ** (-0.4 * (MAG - 25))))
    assert (star.flux, np.ptp(star.mag[LATE] - MAG[LATE])) == (None, pytest.approx(0, abs=1e-9))
    assert abs(star.mag[-1] - MAG[-1]) < 0.3
    assert "became magnitudes" in told
    assert "no errors in" in told


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"mjd": MJD, "flux": MAG - 15}, "b.csv are not all positive"),
        ({"time": MJD - 57000, "mag": MAG}, "zero of those in .*b.csv is not known"),
        ({"phase": MJD % 1, "mag": MAG}, "no times in .*b.csv"),
    ],
)
def test_what_cannot_be_joined_says_why(write, other, cause):
    write("a.csv", EARLY, mjd=MJD, mag=MAG)
    with pytest.raises(UserError, match=cause):
        read(write("b.csv", LATE, **other))


def test_a_false_period_is_told():
    with pytest.raises(UserError, match=r"0\.0143 d, but --min-period"):
        read(CASES / "twenty_minutes.csv", "twenty_minutes", find_period=True)
    assert "alias of the day" in read(CASES / "airmass_only.csv", "airmass_only", find_period=True)[1]


def test_sectors_of_a_table_of_whole_stars(tmp_path):
    rows = [{"id": "star", "sector": n, "time": MJD[part], "mag": MAG[part]} for n, part in enumerate((EARLY, LATE))]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "a.parquet")
    assert read(tmp_path)[0].segments.tolist() == ["sector 0"] * 70 + ["sector 1"] * 50
    assert all(curve.segments is None for curve in pcad.read(tmp_path))


def test_the_api_joins_a_stars_files_as_the_command_does(monkeypatch):
    monkeypatch.setattr("pcad_stream.api.explain_star", lambda star, model: star)
    curves = [pcad.Curve("star", time=MJD[part], mag=MAG[part], period=PERIOD) for part in (EARLY, LATE)]
    assert pcad.explain(curves).segments.tolist() == ["curve 1"] * 70 + ["curve 2"] * 50
    columns = {"mjd": MJD, "mag": MAG, "quarter": np.arange(120) // 60, "period": PERIOD, **PLACE}
    table = pa.table({name: np.broadcast_to(part, 120) for name, part in columns.items()})
    star = pcad.explain(table)
    assert (star.time.tolist(), set(star.segments)) == (BMJD.tolist(), {"quarter 0", "quarter 1"})
    with pytest.raises(ValueError, match="one star, not of 2"):
        pcad.explain([curves[0], replace(curves[1], id="other")])

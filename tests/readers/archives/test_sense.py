"""A reading that makes no sense is refused or warned of, in every command."""

from pathlib import Path

import pytest

import pcad_stream as pcad


def table(header, row):
    return header + "\n" + "".join(row(n) + "\n" for n in range(40))


DOUBTFUL = {
    "are numbers": table("mjd,mag,band", lambda n: f"{n}.5,15,{n % 2 + 4}"),
    "all zero": table("mjd,mag,err", lambda n: f"{n}.5,15,0"),
    "same times repeat": table("mjd,mag,star_no", lambda n: f"{n % 20}.5,15.{n},{n // 20}"),
    "'KIC_ID' may name several": table("mjd,mag,KIC_ID", lambda n: f"{n}.5,15,{n % 2}"),
    "30 arcseconds apart": table("mjd,mag,ra,dec", lambda n: f"{n}.5,15,1,{n % 2}"),
    "most points are dropped as flagged in flag": table("mjd,mag,flag", lambda n: f"{n}.5,15,{n % 5}"),
    "drops none": table("mjd,mag,quality", lambda n: f"{n}.5,15,3"),
    "skipped as a title": "58000.25\n" + table("mjd,mag,err", lambda n: f"{n}.5,15,0.1"),
    "both sides of zero": table("mjd,mag", lambda n: f"{n}.5,{15 if n else -19}"),
    "in milliseconds": table("timestamp,mag", lambda n: f"{1.7e12 + n * 1e7:.0f},15"),
    "once float32": table("jd,mag", lambda n: f"{2460000 + n * 1.25:.1f},15"),
    "phases of a folded curve": table("time,flux", lambda n: f"{n / 10 - 1.95},1"),
    "several cycles": table("phase,mag", lambda n: f"{n * 9}.5,15"),
    "no errors of these magnitudes": table("mjd,mag,magerr", lambda n: f"{n}.5,15.{n},150"),
    "no errors of these fluxes": table("mjd,flux,flux_err", lambda n: f"{n}.5,1.0{n},150"),
    "'mag_calibrated' could serve too": table("mjd,mag,mag_calibrated", lambda n: f"{n}.5,-9.5,15"),
    "only a difference": table("mjd,mag,isdiffpos", lambda n: f"{n}.5,19,t"),
    "several zero points": table("mjd,flux,zp", lambda n: f"{n}.5,100,{25 + n % 2}"),
    "count as missing, such as 'cloud'": table("mjd,mag", lambda n: f"{n}.5,{15 if n != 7 else 'cloud'}"),
}
REFUSED = {
    "no magnitudes.*--flux-column": table("mjd,mag", lambda n: f"{n}.5,52{n}.5"),
    "not days.*--time-column": table("date,mag", lambda n: f"202301{n:02}.5,15"),
    "no magnitude or flux": table("time,x,y", lambda n: f"{n}.5,12.5,14.5"),
    "not plainly time, magnitude": table("# n time mag", lambda n: f"{n} {n}.5 15.5 0.1"),
    "shortened": table("id,time,mag,err", lambda n: f'{n},"[1.5, 2.5]","[15, {"..." if n else 15}]",0.1'),
    "both sides of zero.*--flux-column": table("mjd,mag", lambda n: f"{n}.5,{17 if n % 3 else -19}"),
    "not bands.*--band-column": table("mjd,mag,filter", lambda n: f"{n}.5,15,0.0{n}"),
    "normalised flux.*--flux-column 2": table("", lambda n: f"{n}.5,1.00{n % 7}"),
    "not plainly time": table("", lambda n: f"{n}.5 15.5 0.1 frame{n}"),
}


@pytest.mark.parametrize("doubt", DOUBTFUL)
def test_a_doubt_is_told_by_the_api_and_by_inspect(read, inspect, tmp_path, doubt):
    with pytest.warns(UserWarning, match=doubt):
        read(DOUBTFUL[doubt])
    assert doubt in "".join(inspect(tmp_path / "star.txt")[0]["warnings"])


@pytest.mark.parametrize("cause", REFUSED)
def test_nonsense_is_refused_with_the_flag_that_settles_it(read, cause):
    with pytest.raises(ValueError, match=cause):
        read(REFUSED[cause])


@pytest.mark.parametrize(
    ("header", "row", "roles"),
    [
        ("time,mjd,mag", "12:{n:02}:00,{n}.5,15", {"time": "mjd"}),
        ("bjd,mjd,mag", "2460000.5,{n}.5,15", {"time": "mjd"}),
        ("mjd,phase,mag", "{n}.5,{n}.5,15", {"time": "mjd"}),
        ("mjd,m,flux", "{n}.5,4000,15", {"flux": "flux"}),
        ("id,objectid,mjd,mag", "{n},7,{n}.5,15", {"id": "objectid"}),
        ("mjd,mag,note", '{n}.5,15,"({n}, 2) ..."', {"mag": "mag"}),
        ("# Label JD mag", "{n} frame{n} 2460000.{n:02}1 15", {"time": "JD"}),
        ("mjd,mag,band,band_name", "{n}.5,15,4,z", {"band": "band_name"}),
        ("mjd,V,H", "{n}.5,15,2048", {"mag": "V"}),
    ],
)
def test_a_column_whose_values_do_not_fit_is_passed_over(inspect, header, row, roles):
    Path("a.csv").write_text(table(header, lambda n: row.format(n=n)))
    [curve] = inspect("a.csv")
    assert (roles.items() <= curve["columns"].items(), curve["warnings"]) == (True, [])


@pytest.mark.parametrize("delimiter", ",\t")
def test_arrays_in_cells_lose_no_row(read, delimiter):
    rows = [["id", "time", "mag"], ["a", "[1.5]", "[15]"], ["b", "[1.5, 2.5]", "[15, 16]"]]
    text = "\n".join(delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in row) for row in rows)
    assert [curve.mag.tolist() for curve in read(text)] == [[15], [15, 16]]


def test_a_spreadsheets_error_is_no_comment(inspect):
    Path("a.csv").write_text(table("mjd,mag", lambda n: f"{n if n != 7 else '#DIV/0!'},15"))
    assert inspect("a.csv")[0]["dropped"] == {"missing value": 1}


def test_zero_is_a_magnitude_only_near_zero(read):
    far, near = (table("mjd,mag", lambda n, at=at: f"{n}.5,{at + n / 100 if n % 4 else 0}") for at in (12, 0))
    assert [len(read(text)[0].mag) for text in (far, near)] == [30, 40]


def test_rank_tells_a_doubt_once_with_its_count(cli, model_path):
    for name in "abc":
        Path(f"{name}.csv").write_text(DOUBTFUL["all zero"])
    notes = cli("rank", ".", "--period", 0.7, "--model", model_path).err
    assert notes.count("pcad: warning: ") == 2
    assert "for 3 curves in all" in notes


@pytest.mark.filterwarnings("error")
def test_sound_real_files_raise_no_doubt(data):
    names = (
        "catalina.parquet",
        "formats/asassn.csv",
        "formats/macho.mjd",
        "formats/tess.fits",
        "formats/gaia_dr3.ecsv",
    )
    assert len(list(pcad.read(*(data / name for name in names)))) == 18_650 + 12

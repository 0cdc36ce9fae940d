"""A reading that makes no sense is refused or warned of, in every command."""

from pathlib import Path

import pytest

import pcad_stream as pcad


def table(header, row):
    return header + "\n" + "".join(row(n) + "\n" for n in range(40))


DOUBTFUL = {
    "are numbers": table("mjd,mag,band", lambda n: f"{n}.5,15,{n % 2 + 4}"),
    "all zero": table("mjd,mag,err", lambda n: f"{n}.5,15,0"),
    "same times repeat": table("mjd,mag,star_no", lambda n: f"{n % 20}.5,15,{n // 20}"),
    "'KIC_ID' may name several": table("mjd,mag,KIC_ID", lambda n: f"{n}.5,15,{n % 2}"),
    "30 arcseconds apart": table("mjd,mag,ra,dec", lambda n: f"{n}.5,15,1,{n % 2}"),
    "most points are dropped as flagged in flag": table("mjd,mag,flag", lambda n: f"{n}.5,15,{n % 5}"),
    "drops none": table("mjd,mag,quality", lambda n: f"{n}.5,15,3"),
    "skipped as a title": "58000.25\n" + table("mjd,mag,err", lambda n: f"{n}.5,15,0.1"),
    "both sides of zero": table("mjd,mag", lambda n: f"{n}.5,{15 if n else -19}"),
}
REFUSED = {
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

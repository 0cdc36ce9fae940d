"""Each archive's own ways, in made-up files, with the values that they must give."""

from pathlib import Path

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.readers.archives.known import ARCHIVES
from tests.readers.archives.test_cases import FOLDER


def test_inspect_names_the_archive(inspect):
    named = {
        "atlas_reduced.txt": "atlas",
        "aavso_colon.tsv": "aavso",
        "aavso_extended_bare.txt": "aavso-report",
        "asas3.dat": "asas-3",
        "skypatrol_v2.csv": "asas-sn",
        "neowise.tbl": "wise",
        "fink.csv": "ztf-alerts",
        "qlp.fits": "qlp",
        "gaia_dr3_wide.vot": "gaia",
        "snana.csv": "general",
    }
    assert {name: inspect(FOLDER / name)[0]["archive"] for name in named} == named


def test_an_archive_can_be_forced(cli, inspect):
    Path("a.csv").write_text("mjd,mag,magerr,blend,flags\n" + "".join(f"{n},15,0.1,0,{n % 2}\n" for n in range(6)))
    assert [inspect("a.csv", *flags)[0]["n_points"] for flags in ((), ("--archive", "catalina"))] == [3, 6]
    assert inspect(FOLDER / "catalina_long.csv", "--archive", "general")[0]["n_points"] < 10
    assert "as atlas: no column like 'ujy'" in cli("inspect", "a.csv", "--archive", "atlas").err
    assert "choose from aavso, " in cli("inspect", "a.csv", "--archive", "what").err


@pytest.mark.parametrize("archive", ARCHIVES)
def test_a_wrong_archive_is_refused_or_read_but_never_crashes(cli, archive):
    for name in ("stars_named.csv", "mostly_empty_errors.csv", "qlp.fits"):
        assert cli("inspect", FOLDER / name, "--archive", archive).code in (0, 1)


def test_ztfs_differences_become_the_whole_star():
    [forced], [alerts] = pcad.read(FOLDER / "ztf_forced.txt"), pcad.read(FOLDER / "fink.csv")
    assert forced.mag[0] == pytest.approx(26.2 - 2.5 * np.log10(2889.091 + 10 ** (0.4 * 10.2)))
    changes = 10 ** (-0.4 * np.array([17.679, 17.651])) * [1, -1]
    assert alerts.mag[:2] == pytest.approx(-2.5 * np.log10(10**-6.4 + changes))


def test_a_list_of_status_codes_is_no_decimal_comma(read):
    text = "# Requested input R.A. = 10.5 degrees\n" + (FOLDER / "ztf_forced.txt").read_text()
    [curve] = read(text.rstrip().removesuffix("0") + "56,57\n")
    assert (len(curve.mag), curve.ra) == (28, 10.5)


def aavso_row(jd, name, mag=12.0, comment="", flag="P", method="STD"):
    return f"{jd}\t{mag}\t\t\tV\tXXX\t\t110\t\tX1\t{comment}\tNo\t\t{flag}\t\t\t\t{name}\t\t{method}\t\t\n"


def test_aavso_observers_comments_flags_and_names(read):
    rows = [aavso_row(2455000.5 + n, ["ZZ TST", "zz_tst", "HD 1"][n % 3]) for n in range(12)]
    odd = ({"comment": '"12 inch'}, {"comment": "a\tb"}, {"flag": "T"}, {"mag": "<13:"}, {"method": "DIFF"})
    rows += [aavso_row(2455100.5 + n, "ZZ TST", **fields) for n, fields in enumerate(odd)]
    with pytest.warns(UserWarning, match="HD 1, ZZ TST were taken for one star"):
        [curve] = read("".join(rows))
    assert (curve.id, len(curve.mag)) == ("ZZ TST", 14)
    joined = [aavso_row(2455000.5 + n, name) for name in ("A", "B") for n in range(9)]
    assert [curve.id for curve in read("".join(joined))] == ["A", "B"]


def test_a_band_after_three_columns_is_no_observer(read):
    curves = read("".join(f"{2455000.5 + n},12.5,0.01,{'V' if n % 2 else 'TESS'}\n" for n in range(8)))
    assert {curve.band for curve in curves} == {"V", "TESS"}


def test_asas_datasets_keep_their_own_order_of_columns_and_their_own_star(read):
    def dataset(desig, dec, apertures):
        names = " ".join(f"{kind}_{n}" for kind in ("MAG", "MER") for n in apertures)
        values = " ".join([f"8.{n}" for n in apertures] + [f"0.0{n + 1}" for n in apertures])
        row = f" {2000 + dec} {values} A 1"
        return f"#ndata= 1\n#desig= {desig}\n#ra= 1.0\n#dec= {dec}\n# HJD {names} GRADE FRAME\n{row}\n"

    text = dataset("a", 5.0, [0, 1, 2, 3, 4]) + dataset("b", 5.001, [4, 0, 1, 2, 3]) + dataset("c", 5.1, range(5))
    found = [(curve.id, curve.ra, curve.mag.tolist(), curve.err.tolist()) for curve in read(text)]
    assert found == [("a", 15, [8.4, 8.4], [0.05, 0.05]), ("c", 15, [8.4], [0.05])]


@pytest.mark.parametrize("form", ["json", "lines"])
def test_both_forms_of_a_hat_file_give_the_good_epd_magnitudes(read, form):
    names = ["rjd", "stf", "aim_000", "aie_000", "aiq_000", "aep_000"]
    if form == "json":
        head = 'LCC-CSVLC-V1\n#\n,\n# {\n#   "objectid": {\n#     "val": "HAT-1-2"\n#   }\n# }\n'
        head += "".join(f'#   "{name}": {{\n#     "colnum": {n}\n#   }},\n' for n, name in enumerate(names))
    else:
        head = "# objectid = HAT-1-2\n# COLUMNS\n" + "".join(f"# {n:02} - {name} - x\n" for n, name in enumerate(names))
    [curve] = read(head + "# LIGHTCURVE\n55000.5,5,12.3,0.01,G,12.2\n55001.5,5,12.4,0.01,X,12.3\n")
    assert (curve.id, curve.time.tolist(), curve.mag.tolist()) == ("HAT-1-2", [55000.5], [12.2])


def test_wise_flags_are_by_band_and_no_error_is_a_limit(inspect):
    rows = ["1,10,0.1,9,0.1,0000", "2,10,0.1,9,0.1,0H00", "3,10,null,9,0.1,0000"]
    Path("a.csv").write_text("mjd,w1mpro,w1sigmpro,w2mpro,w2sigmpro,cc_flags\n" + "\n".join(rows))
    assert [star["dropped"] for star in inspect("a.csv")] == [{"upper limit": 1}, {"flagged in cc_flags": 1}]


def test_stripe_82_with_its_position_last(read):
    rows = (" ".join(f"{52000.5 + n} {18 + band} 0.1" for band in range(5)) + " 10.5 -0.5\n" for n in range(3))
    curves = read("".join(rows))
    assert [(curve.band, curve.mag[0], curve.ra) for curve in curves[:2]] == [("u", 18, 10.5), ("g", 19, 10.5)]


def test_hipparcos_under_the_stars_own_record(read):
    record = "<PRE>\nHH1  :  834  Identifier\nHH6  :   8.0627  Median magnitude, Hp (mag)\n"
    [curve] = read(record + (FOLDER / "hipparcos.txt").read_text() + "</PRE>\n")
    assert (curve.band, len(curve.mag), curve.err[0]) == ("Hp", 30, 0.01)

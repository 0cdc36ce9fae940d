"""Files as archives serve them."""

import pytest

from tests.support.tables import table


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
def test_real_archive_files_are_read_with_no_flags(inspect, data, name, curves, first, columns):
    found = inspect(data / "formats" / name)
    assert (len(found), (found[0]["id"], found[0]["band"], found[0]["n_points"])) == (curves, first)
    assert set(columns.split()) <= set(found[0]["columns"].values())


def test_irsa_rows_are_all_accounted_for(inspect, data):
    rows, found = table(data / "formats/ztf_irsa.csv"), inspect(data / "formats/ztf_irsa.csv")
    for star in found:
        of_star = [row for row in rows if (row["oid"], row["filtercode"]) == (star["id"], "z" + star["band"])]
        assert star["n_points"] == sum(row["catflags"] == "0" for row in of_star)
    assert sum(star["n_points"] + sum(star["dropped"].values()) for star in found) == len(rows)

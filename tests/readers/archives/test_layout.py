"""Surveys' columns, flags and bands."""

from pathlib import Path

import pytest


def test_flags_limits_and_sentinels_are_dropped_and_shown(inspect):
    rows = ["15,0.1,0", "15,0.1,32768", ">17,0.1,0", "99.99,0.1,0", "-999,0.1,0", "16,99.99,0", ",0.1,0", "15,,0"]
    Path("a.csv").write_text("hjd,mag,magerr,catflags\n" + "".join(f"{n},{row}\n" for n, row in enumerate(rows)))
    [star] = inspect("a.csv")
    assert star["n_points"] == 2
    assert star["dropped"] == {"upper limit": 1, "missing value": 1, "sentinel value": 3, "flagged in catflags": 1}
    assert inspect("a.csv", "--keep-flagged")[0]["n_points"] == 3


def test_an_aavso_download_is_one_star_by_band_without_limits_or_discrepant_points(read):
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

import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcad_stream.errors import Doubt
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.readers.catalogs.label_catalog import LabelCatalog
from pcad_stream.readers.catalogs.matching import StarIndex, arcseconds_between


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


@pytest.mark.parametrize(
    "text",
    [
        "name,period_hours\nzz_tst,12\n",
        "name\tPer\n \tmin\n---\t---\nZZ  Tst\t720.0\n",
        "name,logP\nZZ Tst,-0.30103\n",
        "Name,AUID,Coords,Period\nother,1,00 04 00.0 -02 00 00,0.5:\n",
        "source_id,frequency\nZZ Tst,2.0\n",
    ],
    ids=["hours", "a row of units", "logarithm", "one column of position", "Gaia's frequency"],
)
def test_periods_come_out_in_days(inspect, text):
    Path("a.csv").write_text("id,ra,dec,mjd,mag\nZZ Tst,1,-2,1.5,15\n")
    Path("cat.txt").write_text(text)
    assert inspect("a.csv", "--catalog", "cat.txt")[0]["period"] == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("id,freq\na,2.0\n", ["--catalog-period-column", "freq"], "frequencies"),
        ("OGLE-LMC-CEP-0001  1O  04:30:00.00 -69:00:00.0\n", [], "RRab.dat"),
        ("source,period\nsurvey,1.5\nsurvey,2.5\n", [], "'source' .* --catalog-id-column"),
    ],
)
def test_a_catalogue_that_would_be_misread_is_refused(cli, text, flags, cause):
    Path("a.csv").write_text("mjd,mag\n1.5,15\n")
    Path("cat.txt").write_text(text)
    assert re.search(cause, cli("inspect", "a.csv", "--catalog", "cat.txt", *flags).err)


def test_names_that_differ_only_in_case_stay_apart_and_vsx_keeps_its_number_for_ingest(tmp_path):
    (tmp_path / "vsx.csv").write_text("OID,Name,Type,Period\n7,mu Cep,SRC,835\n8,MU Cep,EA,3.7\n")
    catalog = Catalog(tmp_path / "vsx.csv", {}, 2)
    assert [catalog.match(name, None, None) for name in ("mu Cep", "MU Cep", "Mu_cep", "7")] == [0, 1, None, None]
    assert catalog.name(0) == "7"


CDS = """Byte-by-byte Description of file: table1.dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label     Explanations
--------------------------------------------------------------------------------
   1-  6  A6    ---     Name      Name
   8-  9  I2    h       RAh       Hours
  11- 12  I2    min     RAm       Minutes
  14- 15  I2    s       RAs       Seconds
      17  A1    ---     DE-       Sign
  18- 19  I2    deg     DEd       Degrees
  21- 22  I2    arcmin  DEm       Minutes
  24- 25  I2    arcsec  DEs       Seconds
  27- 31  F5.2  [h]     logP      ? Logarithm of the period
--------------------------------------------------------------------------------
"""
CDS_ROWS = "ZZ Tst 01 00 00 -00 30 00  1.00\nYY Tst 02 00 00 +10 00 00      \n"


@pytest.mark.parametrize("in_readme", [False, True])
def test_a_cds_table_with_its_description_above_or_beside_it(tmp_path, in_readme):
    if in_readme:
        (tmp_path / "ReadMe").write_text(CDS)
    (tmp_path / "table1.dat").write_text(
        CDS_ROWS if in_readme else "Title: Made up\n" + "=" * 80 + "\n" + CDS + CDS_ROWS
    )
    catalog = Catalog(tmp_path / "table1.dat", {}, 2)
    assert (len(catalog), catalog.match("x", 15, -0.5), catalog.period[0]) == (1, 0, pytest.approx(10 / 24))


@pytest.mark.parametrize(
    "text",
    [
        "Stars by name and type, v1.5\n\nname,type\nRR Lyr,RRAB\n",
        "sep=;\nname;type\nRR Lyr;RRAB\n",
        "Saved at 10:30;;\n# Mine\nName;Type;\n# Checked\nRR Lyr;RRAB;\n",
        "#name\ttype\nRR Lyr\tRRAB\n",
    ],
)
def test_known_stars_with_no_numbers_under_a_title(tmp_path, text):
    (tmp_path / "known.csv").write_text(text)
    known = LabelCatalog(tmp_path / "known.csv", 2)
    assert known.name_and_type(known.match("RR Lyr", None, None)) == ["RR Lyr", "RRAB"]


def test_words_around_numbers_hide_no_row(tmp_path):
    path = tmp_path / "periods.csv"
    path.write_text('name,type,period\n"93 a, 87 b, 45 c, 41 d",RRAB,0.5\nAB Xyz,EW,0.3\n')
    assert Catalog(path, {}, 2).period.tolist() == [0.5, 0.3]
    path.write_text("name,type,period\nAA Xyz,RRAB,about 0.5\nAB Xyz,EW,0.3\n")
    with pytest.raises(ValueError, match="'about 0"):
        Catalog(path, {}, 2)


def test_one_bad_row_costs_only_that_row(tmp_path):
    rows = ["A,1,2,0.5,", "NONE,3,4,0.6,", "NONE,5,6,0.7,", "B,1.2.3,2,0.8,", "C,999,2,0.9,", "A,1,2,0.4,", "D,7,8,9,>"]
    (tmp_path / "cat.csv").write_text("\n".join(["name,ra,dec,Period,LimitFlagOnPeriod", *rows]))
    with pytest.warns(Doubt) as doubts:
        catalog = Catalog(tmp_path / "cat.csv", {}, 2)
    assert re.search(
        "'1.2.3' in data row 4.*not on the sky.*'A' is listed", " ".join(str(doubt.message) for doubt in doubts)
    )
    assert [catalog.match(name, None, None) for name in ("A", "NONE", "B", "C", "D")] == [0, None, 3, 4, None]
    assert catalog.name(catalog.match("other", 5, 6)) == "J005.00000+06.00000"


def test_a_long_text_is_read_in_parts_by_the_columns_of_its_first(tmp_path):
    rows = (f"star number {n},{n / 1000},{n / 3000},{1 + n},{'x' * 40}" for n in range(150_000))
    (tmp_path / "cat.csv").write_text("\n".join(["name,ra,dec,period,remark", *rows]))
    catalog = Catalog(tmp_path / "cat.csv", {}, 2)
    assert catalog.period.tolist() == list(range(1, 150_001))
    assert catalog.match("Star_number 149999", None, None) == catalog.match("", 149.999, 49.9997) == 149_999


@given(st.floats(-1, 360), st.sampled_from([-90, -89.9999, 0, 1 / 60, 45.3, 89.99, 90]), st.sampled_from([2, 200]))
def test_the_nearest_star_is_found_anywhere_on_the_sky(ra, dec, radius):
    along, up = np.random.default_rng(0).normal(0, 3 * radius / 3600, (2, 30))
    ras, decs = (ra + along / max(np.cos(np.radians(dec)), 1e-5)) % 360, (dec + up).clip(-90, 90)
    distances = arcseconds_between((ra, dec), (ras, decs))
    found = StarIndex(None, ras, decs, radius).match("", ra, dec)
    assert (found is None and distances.min() > radius) or distances[found] == distances.min() <= radius

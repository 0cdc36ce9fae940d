from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pcad_stream.archives.catalog import Catalog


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

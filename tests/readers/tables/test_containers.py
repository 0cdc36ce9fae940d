"""Parquet and FITS."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.io import fits
from astropy.table import Table

import pcad_stream as pcad
from tests.support.clean_table import EXPECTED, summary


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


def test_a_kepler_file_gives_its_corrected_flux_without_flagged_points(tmp_path):
    rows = Table(
        {"TIME": [1.0, 2, 3], "SAP_FLUX": [1.0, 1, 1], "PDCSAP_FLUX": [99.99, 6, np.nan], "SAP_QUALITY": [0, 8, 0]}
    )
    header = fits.Header({"OBJECT": "KIC 123", "TELESCOP": "Kepler"})
    fits.HDUList([fits.PrimaryHDU(header=header), fits.table_to_hdu(rows)]).writeto(tmp_path / "a.fits.gz")
    (tmp_path / "periods.csv").write_text("kepid,period\n123,0.5\n")
    [curve] = pcad.read(tmp_path / "a.fits.gz", catalog=tmp_path / "periods.csv")
    assert (curve.id, curve.band, curve.flux.tolist(), curve.period) == ("KIC 123", "Kepler", [99.99], 0.5)

import json
from pathlib import Path

import pyarrow.parquet as pq
from astropy.table import Table

from tests.support.tables import table


def test_every_output_format_holds_the_same_rows(cli, messages, model_path):
    Path("in.jsonl").write_bytes(b"\n".join([*messages[:3], b'{"id": "007", "values": [1]}']))
    for suffix in ("csv", "parquet", "ecsv", "jsonl"):
        cli("rank", "in.jsonl", "--model", model_path, "-o", f"out.{suffix}")
    expected = [(row["id"], float(row["p_value"]) if row["p_value"] else None) for row in table("out.csv")]
    ecsv = Table.read("out.ecsv")
    assert list(zip(ecsv["id"].tolist(), ecsv["p_value"].tolist(), strict=True)) == expected
    for rows in (pq.read_table("out.parquet").to_pylist(), map(json.loads, Path("out.jsonl").read_text().splitlines())):
        assert [(row["id"], row["p_value"]) for row in rows] == expected
    assert expected[-1] == ("007", None)

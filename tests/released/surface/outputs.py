"""What the commands write for programs to read. `run` runs `pcad` and returns what it printed."""

import csv
import io
import json

import pyarrow.parquet as pq
from astropy.table import Table

TABLE_FORMATS = ("csv", "parquet", "ecsv", "jsonl")


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def inspected(run, release):
    lines = json_lines(run("inspect", release.curves, "--json"))
    return {line["id"]: line | {"file": line["file"].rpartition("/")[2]} for line in lines}


def rank_columns(run, release, table):
    """In order, each with its type where the format has types."""
    run("rank", release.curves, "--model", release.models[0], "-o", table)
    if table.suffix == ".parquet":
        return [f"{field.name}: {field.type}" for field in pq.read_schema(table)]
    if table.suffix == ".ecsv":
        return [f"{name}: {column.dtype.kind}" for name, column in Table.read(table).columns.items()]
    first = table.read_text().splitlines()[:1]
    return next(csv.reader(first)) if table.suffix == ".csv" else list(json.loads(first[0]))


def ranked(run, release, model, table):
    """The rows of a .jsonl table, by id."""
    run("rank", release.curves, "--model", model, "-o", table)
    return {row["id"]: row for row in json_lines(table.read_text())}


def varied_ranked(run, release, folder):
    return _ranked_with_reasons(run, release, folder, "varied", "varied")


def joint_ranked(run, release, folder):
    return _ranked_with_reasons(run, release, folder, "joint", "joint")


def reference_ranked(run, release, folder):
    return _ranked_with_reasons(run, release, folder, "reference", "joint")


def measured_fields(run, release, folder):
    """Return the names of what `explain` and `search` write of one star."""
    star, table = release.folder / "cooling-down.json", folder / "periods.csv"
    run("search", star, "-o", table)
    explained = json.loads(
        run("explain", json.loads(star.read_bytes())["id"], star, "--reference", "--next", 1, "--json")
    )
    return {"explain": sorted(explained), "search": next(csv.reader(table.read_text().splitlines()))}


def _ranked_with_reasons(run, release, folder, name, stars):
    """Every star alerts, so that each has its reasons."""
    model, table = folder / f"{name}.json", folder / f"{name}.jsonl"
    model.write_bytes(release.read_bytes(f"{name}-model.json.gz"))
    run("rank", release.folder / f"{stars}-stars.jsonl.gz", "--model", model, "--alert-rate", 1, "-o", table)
    return {row["id"]: row for row in json_lines(table.read_text())}


def interest(run, release, table):
    """Of each star, by the release's marks file."""
    run("rank", release.curves, "--model", release.models[0], "--marks", release.marks_file, "-o", table)
    return {row["id"]: row["interest"] for row in json_lines(table.read_text())}

"""Saved alerts, read as files."""

import gzip
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pcad_stream as pcad
from tests.support import alerts


def inspected(cli, *paths):
    result = cli("inspect", "--json", *paths)
    return {(row["id"], row["band"]): row for row in map(json.loads, result.out.splitlines())}, result.err


def test_every_real_sample_is_read_with_no_flags(cli, data):
    rows, notes = inspected(cli, data / "alerts")
    counts = {key: row["n_points"] for key, row in rows.items()}
    assert counts["7912941781254298", "r"] == 1
    assert counts["ZTF17aadhsbk", "g"] + counts["ZTF17aadhsbk", "r"] == 17
    assert (counts["313637921267122191", "g"], counts["313637921267122191", "i"]) == (2, 6)
    assert counts["170028485706776685", "i"] == 117
    assert len({name for (name, _), row in rows.items() if row["file"].endswith("fink/ztf.avro")}) == 31
    assert rows["ZTF23abjjnqk", "g"]["dropped"] == {"no reference source": 1, "not detected": 20}
    assert "rubin_lite.json: this is Lasair's lite stream" in notes
    assert "via_fink.avro: 2 alerts: no object id" in notes


def test_one_stars_packets_merge_across_files_and_feeds(stars, tmp_path):
    star, raw = stars[0], alerts.rubin(stars[0], range(20, 40))
    schema = alerts.schema_of([raw])
    (tmp_path / "1100.avsc").write_text(json.dumps(schema))
    (tmp_path / "a.bin").write_bytes(alerts.confluent(raw, schema).value)
    many = alerts.container(
        alerts.rubin(star, range(10)), alerts.rubin(star, range(5, 25)), alerts.rubin(star, [0], "r")
    )
    (tmp_path / "b.avro.gz").write_bytes(gzip.compress(many.value))
    (tmp_path / "c.avro").write_bytes(alerts.babamul_rubin(alerts.rubin(star, range(35, 50))).value)
    withdrawn = alerts.rubin(star, [0], timeWithdrawnMjdTai=61000.0)
    (tmp_path / "d.jsonl").write_bytes(alerts.lasair(alerts.rubin(star, [50])).value + alerts.lasair(withdrawn).value)
    green, red = pcad.read(tmp_path)
    assert (green.id, green.band, red.band, len(red.time)) == (str(alerts.RUBIN_ID), "g", "r", 1)
    np.testing.assert_allclose(green.time, star.time[1:51], atol=2e-6, rtol=0)
    np.testing.assert_allclose(green.mag, star.mag[1:51], atol=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("layout", ["{}\r\n{}\r\n", "[{},\n {}]", "{}\n{{cut off\n{}"])
def test_lasairs_json_as_people_save_it(stars, cli, encoding, layout):
    rows = (alerts.lasair(alerts.rubin(stars[0], rows)).value.decode() for rows in (range(3), range(3, 7)))
    Path("saved.json").write_text(layout.format(*rows), encoding=encoding)
    found, notes = inspected(cli, "saved.json")
    assert [row["n_points"] for row in found.values()] == [7]
    assert ("damaged JSON" in notes) == ("cut off" in layout)


def test_a_file_that_cannot_be_read_says_why(stars, cli):
    raw = alerts.rubin(stars[0], range(3))
    files = {
        "1100.avsc in PCAD_SCHEMA_DIR": alerts.confluent(raw, alerts.schema_of([raw])).value,
        "a damaged alert": alerts.container(raw).value[:-40],
        "not an alert of ZTF or Rubin": alerts.container({"a": 1}).value,
    }
    for cause, content in files.items():
        Path("packet").write_bytes(content)
        result = cli("inspect", "packet")
        assert (result.code, cause in result.err) == (1, True), result.err


def test_rank_reads_saved_alerts_as_it_reads_the_stars(stars, model, model_path, odd, cli):
    chosen = [*(replace(star, id=f"s{n}") for n, star in enumerate(stars[:20])), replace(odd, id="odd")]
    Path("night.avro").write_bytes(alerts.container(*(alerts.ztf(s, range(len(s.time))) for s in chosen)).value)
    Path("periods.csv").write_text("id,period\n" + "".join(f"ZTF-{star.id},{star.period}\n" for star in chosen))
    cli("rank", "night.avro", "--catalog", "periods.csv", "--model", model_path, "--any-band", "-o", "out.jsonl")
    ranked = {row["id"]: row["global_score"] for row in map(json.loads, Path("out.jsonl").read_text().splitlines())}
    expected = {f"ZTF-{score.id}": score.global_score for score in pcad.score(model, chosen)}
    assert ranked == pytest.approx(expected, abs=0.01)

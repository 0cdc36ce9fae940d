"""Zip and tar archives, and workbooks."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import openpyxl
import pytest

import pcad_stream as pcad
from pcad_stream.readers.tables import containers, sources, text
from tests.support import alerts
from tests.support.clean_table import CLEAN, EXPECTED, summary

CURVE = b"1.5 15.5 0.1\n2.5 15.6 0.1\n"


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(members, mode="w:xz"):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode=mode) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return data.getvalue()


@pytest.mark.parametrize("pack", [zipped, tarred, lambda members: tarred(members, "w:gz")], ids=["zip", "xz", "gz"])
def test_members_are_read_as_files_and_nothing_is_written(cli, stars, pack):
    members = {"lc/I/a.dat": CURVE, "../V/b.dat.gz": gzip.compress(CURVE), "README": b"x", "__MACOSX/a": b"\0\1"}
    members |= {"bad.dat": b"words", "inner.zip": zipped({"c.dat": CURVE}), "1.avro": alerts.packet(stars[0], [0, 1])}
    Path("all").write_bytes(pack(members))
    result = cli("inspect", "all")
    rows = [line.split()[:3] for line in result.out.splitlines()[1:]]
    assert rows == [["a", "I", "2"], ["b", "V", "2"], [f"ZTF-{stars[0].id}", "g", "2"]]
    assert [line.split()[2] for line in result.err.splitlines()] == ["all/bad.dat:", "all/inner.zip:"]
    assert [path.name for path in Path().iterdir()] == ["all"]


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("LARGEST_MEMBER", 1000, "unpacks to over"), ("MOST_MEMBERS", 1, "the rest"), ("LARGEST_TOTAL", 10, "the rest")],
)
@pytest.mark.parametrize("pack", [zipped, tarred])
def test_the_limits_hold(cli, monkeypatch, pack, limit, value, cause):
    monkeypatch.setattr(sources, limit, value)
    Path("all").write_bytes(pack({"a.dat": CURVE, "b.dat.gz": gzip.compress(CURVE * 100)}))
    result = cli("inspect", "all")
    assert (len(result.out.splitlines()), cause in result.err) == (2, True)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("start", [b"", b"PAR1", b"SIMPLE  =", b"Obj\1", b"[{", b"PK\3\4"])
def test_a_compressed_file_has_a_limit_and_the_files_beside_it_are_read(cli, monkeypatch, compress, start):
    monkeypatch.setattr(sources, "LARGEST_MEMBER", 20_000)
    for name, content in {"a.dat": CURVE, "b": compress(start + CURVE * 1000), "c.dat": CURVE}.items():
        Path(name).write_bytes(content)
    result = cli("inspect", ".")
    assert [line.split()[0] for line in result.out.splitlines()] == ["id", "a", "c"]
    assert "skipped b: it unpacks to over" in result.err


def test_json_lines_pass_through_and_so_may_be_larger(read, inspect, cli, monkeypatch, messages):
    lines = b"\n".join(messages[:40]) + b"\n"
    monkeypatch.setattr(sources, "LARGEST_MEMBER", len(lines) // 2)
    assert len(read(gzip.compress(lines))) == 40
    Path("cut").write_bytes(gzip.compress(lines)[:-1000])
    assert 30 < len(inspect("cut")) < 40
    monkeypatch.setattr(text, "LONGEST_LINE", len(lines))
    Path("long").write_bytes(lines + b" " * len(lines))
    assert "it has a line of over" in cli("inspect", "long").err
    monkeypatch.setattr(sources, "LARGEST_TOTAL", len(lines) // 2)
    assert "it unpacks to over" in cli("inspect", "star.txt").err


def test_a_tar_file_is_not_unpacked_without_end_to_pass_over_a_member(cli, monkeypatch):
    monkeypatch.setattr(sources, "LARGEST_MEMBER", 2000)
    monkeypatch.setattr(sources, "LARGEST_TOTAL", 2000)
    Path("all").write_bytes(tarred({"a.dat": CURVE, "b.log": bytes(5000)}))
    assert "skipped all: the rest" in cli("inspect", "all").err


def test_a_file_that_does_not_fit_in_memory_is_skipped(cli, monkeypatch):
    monkeypatch.setattr(containers, "decode", lambda data: text.decode(data if data == CURVE else bytes(2**62)))
    Path("a.dat").write_bytes(CURVE * 2)
    Path("b.dat").write_bytes(CURVE)
    result = cli("inspect", ".")
    assert (result.code, len(result.out.splitlines())) == (0, 2)
    assert "skipped a.dat: it does not fit in the memory" in result.err


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_that_is_cut_short_says_so(read, pack):
    with pytest.raises(ValueError, match=r"star\.txt"):
        read(pack({f"{n}.dat": CURVE * n for n in range(1, 60)})[:-200])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_reads_like_a_clean_table(tmp_path):
    header, *rows = (line.split(",") for line in CLEAN.splitlines())
    rows = [["My stars"], [], header, *([name, *map(float, numbers)] for name, *numbers in rows)]
    periods = workbook(tmp_path / "periods.xlsx", a=[["Name", "Period (h)"], ["007", 12]], notes=[["x"]])
    curves = list(pcad.read(workbook(tmp_path / "a.xlsx", a=rows), catalog=periods))
    assert (summary(curves), curves[0].period) == (EXPECTED, 0.5)


def test_each_sheet_is_a_star_and_a_long_number_is_no_id(tmp_path):
    rows = [["mjd", "mag"], [1.5, 15], [2.5, 16]]
    assert [curve.id for curve in pcad.read(workbook(tmp_path / "a.xlsx", one=rows, two=rows))] == ["one", "two"]
    with pytest.raises(ValueError, match="rounded the ids"):
        list(pcad.read(workbook(tmp_path / "a.xlsx", one=[["id", "mjd", "mag"], [2**60, 1.5, 15]])))

"""Text that is read in blocks."""

import gzip
import subprocess
import sys
from pathlib import Path

import pytest

from pcad_stream.readers.archives.recognise import parse_text
from pcad_stream.readers.tables import containers, text, text_column
from pcad_stream.readers.tables.sources import InputFile

ROWS = [f"s{n // 7},{58000 + n}.5,15.{n},0.1" for n in range(60)]
HEADER = "id,mjd,mag,err"


def changed(at, *lines, header=HEADER):
    return "\n".join([header, *ROWS[:at], *lines, *ROWS[at:]]) + "\n"


FORMS = {
    "windows": changed(0).replace("\n", "\r\n").encode(),
    "old mac": changed(0).replace("\n", "\r").encode(),
    "spaces": changed(0).replace(",", "  ").encode(),
    "utf-16": changed(40, "é,1.5,15.5,0.1").encode("utf-16"),
    "utf-8": changed(40, "é,1.5,15.5,0.1").encode("utf-8-sig"),
    "a late code page": changed(40, "é,1.5,15.5,0.1").encode("cp1252"),
    "joined files": changed(40, "# more", HEADER).encode(),
    "rows with no digits": changed(30, *["a,nan,nan,nan"] * 40).encode(),
    "closing remarks": changed(60, "Total,1,2,3", *["the end of it all, and no more"] * 9).encode(),
    "cells that span lines": changed(30, *['"a1\nb2",1.5,15.5,0.1'] * 20).encode(),
    "a late cell and no header": changed(50, "a,1.5,15.5,0.1,x", header="").encode(),
    "an archive's own": b"#TYPE=Visual\n#DELIM=,\n" + b"SS CYG,2450702.1234,11.1,na,110,113,070613,na\n" * 40,
}


def table_of(content):
    [table] = containers.read_tables(InputFile.in_memory(Path("a"), content), lambda t: parse_text(t, None))
    return {name: cells.to_pylist() for name, cells in table.columns.items()}, table.encoding_guessed, table.archive


def in_blocks(monkeypatch, size):
    monkeypatch.setattr(containers, "BLOCK", size)
    monkeypatch.setattr(text, "BLOCK", size)


@pytest.mark.parametrize("form", FORMS)
def test_blocks_give_the_same_table_wherever_they_end(monkeypatch, form):
    whole = table_of(FORMS[form])
    for size in range(200, 230, 3):
        in_blocks(monkeypatch, size)
        assert table_of(FORMS[form]) == whole


def test_a_late_fault_is_named(monkeypatch):
    in_blocks(monkeypatch, 200)
    with pytest.raises(ValueError, match="data row 51 has 5 cells"):
        table_of(changed(50, "a,1.5,15.5,0.1,x").encode())
    monkeypatch.setattr(text_column, "LARGEST", 300)
    with pytest.raises(ValueError, match="column 'mjd' holds over"):
        table_of(changed(0).encode())


# A child's peak begins at its parent's size, so a small parent stands between it and the tests.
_PRINT_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_of(path, cap):
    """The bytes that `pcad inspect` takes at most under a cap, and what it remarks."""
    command = ["prlimit", f"--data={cap}", sys.executable, "-m", "pcad_stream", "inspect", path]
    done = subprocess.run([sys.executable, "-c", _PRINT_PEAK, *command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout) * 1024, done.stderr


@pytest.mark.long
def test_under_a_cap_a_large_table_is_read_and_a_bomb_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text(changed(0))
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(b"58000.5,15.25,0.02\n" * 2**20) * 220)
    least, remarks = peak_of(tmp_path, 1500 * 2**20)
    assert "b.csv.gz: it unpacks to over 1 GiB" in remarks
    assert least < 2**29
    with (large := tmp_path / "large.csv").open("w") as file:
        file.write(HEADER + "\n")
        file.writelines(
            f"ZTF{n // 200:09},{58000 + n % 1999}.123456,15.{n % 9973:04},0.0123\n" for n in range(6 * 10**6)
        )
    most, remarks = peak_of(large, 1500 * 2**20)
    assert (remarks, most - least < 3.5 * large.stat().st_size) == ("", True)

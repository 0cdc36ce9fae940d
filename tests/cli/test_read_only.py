import ctypes
import os
from pathlib import Path

import pytest

from stack.server import free_port


@pytest.fixture
def bound_by_modes():
    """Root gives up its right to write anywhere, in this thread and for this test."""
    if os.geteuid():
        yield
        return
    libc, header, rights = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(0x20080522), (ctypes.c_uint32 * 6)()
    assert libc.capget(header, rights) == 0
    before = rights[0]
    rights[0] &= ~2  # CAP_DAC_OVERRIDE
    assert libc.capset(header, rights) == 0
    yield
    rights[0] = before
    assert libc.capset(header, rights) == 0


@pytest.mark.parametrize(
    "arguments",
    [
        "rank absent -o locked/out.csv",
        "rank absent -o link.csv",
        "rank absent --report locked/report.html",
        "rank absent -o locked/out.parquet --scheduler tcp://127.0.0.1:PORT",
        "train absent -o locked/model.json",
        "run absent -o locked",
        "run absent -o locked/new/deeper",
        "demo -o locked",
        "explain a absent --figure locked/a.png",
        "review absent --port 0 --marks locked/marks.csv",
        "rescore -o locked/out.csv --kafka-bootstrap-servers 127.0.0.1:PORT",
    ],
)
def test_a_read_only_folder_is_found_before_anything_is_read(cli, bound_by_modes, arguments):
    Path("locked").mkdir(0o555)
    Path("link.csv").symlink_to("locked/out.csv")
    result = cli(*arguments.replace("PORT", str(free_port())).split())
    assert result.code == 1
    assert result.err.startswith("pcad: error: cannot write ")
    assert result.err.endswith("locked (Permission denied)")

import errno
import logging
import os
import runpy
import tempfile

import numba
import pytest

from pcad_stream.method.numerics import code_cache

KERNEL = "from pcad_stream.method.numerics.compiling import compiled\n@compiled()\ndef double(x): return 2 * x"
DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "one bit": lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:],
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """The kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(code_cache, "_logged", set())
    (tmp_path / "kernel.py").write_text(KERNEL)
    return lambda: runpy.run_path(str(tmp_path / "kernel.py"), run_name=__name__)["double"]


@pytest.fixture
def told(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("pcad.compiling"), "handlers", [caplog.handler])
    monkeypatch.setattr(logging.getLogger("pcad.compiling"), "propagate", False)
    return lambda: caplog.messages


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_mended(start, told, tmp_path, files, damage):
    start()(1)
    [file] = tmp_path.rglob(files)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert start()(2) == 4
    mended = start()
    assert (mended(3), mended.stats.cache_hits.total()) == (6, 1)
    [text] = told()
    assert f"{file.parent} is damaged" in text


def test_the_code_for_other_types_is_never_taken(start, tmp_path):
    kernel = start()
    kernel(1), kernel(1.0)
    whole, fractional = sorted(tmp_path.rglob("*.nbc"))
    fractional.write_bytes(whole.read_bytes())
    assert start()(1.25) == 2.5


def test_with_nowhere_to_cache_it_says_so_once_it_compiles(start, told, tmp_path, monkeypatch):
    for folder in ("cache", "__pycache__", "home"):
        (tmp_path / folder).write_text("a file, so no folder can be made")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    kernel = start()
    assert not told()
    assert (kernel(1), kernel(1.5)) == (2, 3)
    [text] = told()
    assert "nowhere to keep compiled code" in text
    assert "NUMBA_CACHE_DIR" in text


def test_a_full_disk_does_not_stop_the_run(start, told, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    kernel = start()
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    assert kernel(1) == 2
    assert "No space left" in told()[0]

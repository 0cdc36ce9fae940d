import os
import platform

import llvmlite.binding
import pytest

from pcad_stream.startup.precompiled_code import use_shipped_code


class Features(dict):
    def __init__(self, lacking):
        self.lacking = lacking

    def get(self, name):
        return not name.startswith(self.lacking)


@pytest.fixture
def environment(monkeypatch, tmp_path):
    for level in ("generic", "x86-64-v3", "x86-64-v4"):
        (tmp_path / "shipped" / level).mkdir(parents=True)
        (tmp_path / "shipped" / level / "code").write_text(level)
    variables = {"PCAD_COMPILED_DIR": str(tmp_path / "shipped"), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    monkeypatch.setattr(os, "environ", variables)
    return variables


@pytest.mark.parametrize(
    ("machine", "lacking", "level"),
    [
        ("x86_64", (), "x86-64-v4"),
        ("x86_64", "avx512vl", "x86-64-v3"),
        ("x86_64", "fma", "generic"),
        ("aarch64", (), "generic"),
    ],
)
def test_a_process_takes_the_fastest_code_that_its_cpu_runs(
    environment, monkeypatch, tmp_path, machine, lacking, level
):
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(llvmlite.binding, "get_host_cpu_features", lambda: Features(lacking))
    use_shipped_code()
    assert (environment["NUMBA_CPU_NAME"], environment["NUMBA_CACHE_DIR"]) == (level, str(tmp_path / "cache" / level))
    assert (tmp_path / "cache" / level / "code").read_text() == level


def test_with_nowhere_to_write_it_is_left_to_compile(environment, tmp_path):
    (tmp_path / "cache").write_text("a file, so no folder can be made")
    use_shipped_code()
    assert "NUMBA_CPU_NAME" not in environment

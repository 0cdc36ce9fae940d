"""Compiled code that comes with the image, so that a new pod need not compile. It must not import numba."""

import os
import platform
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

FOLDER_VARIABLE = "PCAD_COMPILED_DIR"
# The x86-64 levels, as LLVM names them and their features. Code for `generic` runs on any CPU of its architecture.
_V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"
_X86_LEVELS = {"x86-64-v4": f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl", "x86-64-v3": _V3}


def levels_of_host() -> list[str]:
    """Return the kinds of CPU whose code runs here, fastest first."""
    from llvmlite.binding import get_host_cpu_features

    features = get_host_cpu_features() if platform.machine() == "x86_64" else {}
    return [*(level for level, needs in _X86_LEVELS.items() if all(map(features.get, needs.split()))), "generic"]


def environment_for(level: str, cache: Path) -> dict[str, str]:
    return {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(cache)}


def use_shipped_code() -> None:
    """Copy the image's compiled code to numba's cache, which must be writable. Call this before numba is imported."""
    shipped, cache = os.environ.get(FOLDER_VARIABLE), os.environ.get("NUMBA_CACHE_DIR")
    if not (shipped and cache) or "NUMBA_CPU_NAME" in os.environ:
        return
    level = next((level for level in levels_of_host() if Path(shipped, level).is_dir()), None)
    if level and _copied(Path(shipped, level), Path(cache, level)):
        os.environ |= environment_for(level, Path(cache, level))


def _copied(source: Path, target: Path) -> bool:
    """Copy a folder whole or not at all, since another process may be starting too. Returns whether it is there."""
    with suppress(OSError):
        if not target.is_dir():
            target.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=target.parent) as draft:
                shutil.copytree(source, Path(draft, target.name)).rename(target)
    return os.path.isdir(target)

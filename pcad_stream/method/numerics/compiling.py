"""The decorators that compile the inner loops. With NUMBA_DISABLE_JIT=1 the loops run as Python, for a debugger."""

import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.code_cache import cache_of

_Function = TypeVar("_Function", bound=Callable[..., Any])
IS_COMPILING = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
_PACKAGE = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from pcad_stream\.([\w.]+) import (\w*)", re.MULTILINE)


def compiled(*, reorder: bool = False) -> Callable[[_Function], _Function]:
    """Compile with numba. `reorder` lets sums be reassociated, so that they vectorise."""
    options: dict[str, Any] = {**_options(reorder), "nogil": True}

    def decorate(function: _Function) -> _Function:
        if not IS_COMPILING:
            return np.errstate(all="ignore")(function)  # Compiled code does not warn of a division by zero either.
        # The name is that of the cache's files. By itself, numba would notice edits only to the function's own file.
        function.__qualname__ += f"_{source_version(Path(function.__code__.co_filename)):x}"
        kernel: Any = numba.njit(**options)(function)
        kernel._cache = cache_of(function)
        return cast(_Function, kernel)

    return decorate


def inner(*, reorder: bool = False, allocates: bool = False) -> Callable[[_Function], _Function]:
    """Compile a function that only compiled ones call. It has no wrapper for Python, and so compiles in half the time.

    Unless it `allocates`, it counts no references to its arrays, which would cost more than many a short loop. So it
    must not return an array to a caller that counts them, which would free that array twice. One that may `reorder` is
    inlined, or code just compiled would round otherwise than the same code from the cache.
    """
    decorate = register_jitable(_nrt=allocates, forceinline=reorder, **_options(reorder))
    return cast(Callable[[_Function], _Function], decorate)


@cache
def source_version(path: Path) -> int:
    """Return a checksum of a source file, and of all those that it imports from this package."""
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    version = zlib.crc32(source.encode())
    for module, name in _OWN_IMPORT.findall(source):
        place = _PACKAGE.joinpath(*module.split("."))
        imported = place / name if place.is_dir() else place
        version = zlib.crc32(b"%x" % source_version(imported.with_suffix(".py")), version)
    return version


def _options(reorder: bool) -> dict[str, Any]:
    fastmath = {"reassoc", "contract", "nsz"} if reorder else False
    return {"error_model": "numpy", "fastmath": fastmath, "no_cfunc_wrapper": True}


@inner(reorder=True)
def dot(a: Array, b: Array) -> float:
    """Return the dot product over the length of `a`, in compiled code, where a call to BLAS would cost more than the
    sum.
    """
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total

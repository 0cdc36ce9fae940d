"""Array types, and the decorators that compile the inner loops."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
_Table = TypeVar("_Table")
_Function = TypeVar("_Function", bound=Callable[..., Any])
_SHARED = ("arrays.py", "lanes.py", "fft.py", "time_order/sorting.py", "time_order/spline.py")
_SHARED_VERSION = zlib.crc32(b"".join((Path(__file__).parent / name).read_bytes() for name in _SHARED))


def compiled(*, reorder: bool = False) -> Callable[[_Function], _Function]:
    """Compile with numba. `reorder` lets sums be reassociated, so that they vectorise.

    numba's cache notices edits to one file only, so a compiled function calls none in another, but for `_SHARED`.
    """
    options: dict[str, Any] = {**_options(reorder), "nogil": True}

    def decorate(function: _Function) -> _Function:
        function.__qualname__ += f"_{_SHARED_VERSION:x}"  # It names the cache's files.
        try:
            return cast(_Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # No writable cache folder: compile at each start instead.
            return cast(_Function, numba.njit(**options)(function))

    return decorate


def inner(*, reorder: bool = False, allocates: bool = False) -> Callable[[_Function], _Function]:
    """The same for a function that compiled ones call. Having no door to Python, it compiles in half the time.

    Unless it `allocates`, it counts no references to its arrays, which would cost more than many a short loop.
    One that may `reorder` is inlined, or code just compiled would round otherwise than the same code from the cache.
    """
    decorate = register_jitable(_nrt=allocates, forceinline=reorder, **_options(reorder))
    return cast(Callable[[_Function], _Function], decorate)


@register_jitable(_nrt=False, forceinline=True, fastmath={"reassoc", "contract"})
def dot(a: Array, b: Array) -> float:
    """Over the length of `a`. For compiled code, where a call to BLAS would cost more than the sum."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def _options(reorder: bool) -> dict[str, Any]:
    fastmath = {"reassoc", "contract", "nsz"} if reorder else False
    return {"error_model": "numpy", "fastmath": fastmath, "no_cfunc_wrapper": True}


def with_rows(table: _Table, rows: Array, other: _Table) -> _Table:
    """A copy of a dataclass of columns, with these rows replaced by those of another."""
    columns = {name: column.copy() for name, column in vars(table).items()}
    for name, column in columns.items():
        column[rows] = getattr(other, name)
    return type(table)(**columns)

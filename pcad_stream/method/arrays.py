"""Array types, and the decorator that compiles the inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(*, reorder: bool = False) -> Callable[[_Function], _Function]:
    """Compile with numba. `reorder` lets sums be reassociated, so that they vectorise.

    numba's cache notices edits to one file only, so a compiled function calls none in another file.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"} if reorder else False,
    }

    def decorate(function: _Function) -> _Function:
        try:
            return cast(_Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # No writable cache folder: compile at each start instead.
            return cast(_Function, numba.njit(**options)(function))

    return decorate

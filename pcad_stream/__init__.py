"""Anomaly detection for periodic variable stars. The names in `__all__` are the whole public Python API."""

from typing import TYPE_CHECKING, Any

__all__ = [
    "Curve",
    "Model",
    "PreparedCurves",
    "Score",
    "Scores",
    "explain",
    "fit",
    "load",
    "prepare",
    "read",
    "reference",
    "save",
    "score",
    "similar",
]

if TYPE_CHECKING:
    from pcad_stream.api import (
        Curve,
        Model,
        PreparedCurves,
        Score,
        Scores,
        explain,
        fit,
        load,
        prepare,
        read,
        reference,
        save,
        score,
        similar,
    )


def __getattr__(name: str) -> Any:
    # The API is loaded on first use, so that `pcad --help` does not wait for numba.
    if name in __all__:
        from pcad_stream import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

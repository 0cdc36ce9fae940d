"""The tables of `pcad search` and `pcad periods`. Each is a catalogue that `--catalog` reads."""

from typing import Any

from pcad_stream.formats.table_file import TableKind

SCHEMA_VERSION = 1
_OF_A_PERIOD: dict[str, Any] = {"id": str, "ra": float, "dec": float, "period": float}
_OF_A_PERIOD |= {"period_error": float, "period_odds": float}
SEARCHED = TableKind(
    _OF_A_PERIOD
    | {"status": str, "rival_period": float, "rival_odds": float, "reason": str, "refused_period": float}
    | {"variability": float, "n_points": int, "bands": str, "schema_version": int},
    users_text=("id", "bands"),
)
CONFIRMED = TableKind(
    _OF_A_PERIOD | {"period_source": str, "survey": str, "nights": int, "confirmed_mjd": float, "schema_version": int},
    users_text=("id",),
)

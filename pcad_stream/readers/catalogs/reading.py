"""Reading a catalogue a part at a time, so that only the columns that are kept take any room."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pcad_stream.errors import Doubt, UserError
from pcad_stream.readers.catalogs.spool import Spool, TextSpool
from pcad_stream.readers.tables.containers import parts_of_only_table
from pcad_stream.readers.tables.sources import FAULTS
from pcad_stream.readers.tables.table import Table

_MOST_DOUBTS = 10


def read_columns(
    path: Path, parse_text: Callable[[str], Table], kept_of: Callable[[Table], Mapping[str, Any]]
) -> dict[str, Any]:
    """Return the columns that `kept_of` takes from each part of a file, end to end.

    Each is an array of numbers, or an Arrow array of text. A fault or a warning names the file.
    """
    numbers, texts = defaultdict[str, Spool](lambda: Spool(np.float64)), defaultdict[str, TextSpool](TextSpool)
    doubts: dict[str, None] = {}
    rows = 0
    try:
        for table in parts_of_only_table(path, parse_text):
            table.is_lenient, table.rows_before = True, rows
            for name, cells in kept_of(table).items():
                (numbers if isinstance(cells, np.ndarray) else texts)[name].extend(cells)
            doubts |= dict.fromkeys(f"catalogue {path}: {doubt}" for doubt in table.doubts)
            rows += len(next(iter(table.columns.values())))
    except OSError:
        raise
    except (*FAULTS, pa.ArrowException) as error:
        raise UserError(f"catalogue {path}: {error}") from None
    for doubt in list(doubts)[:_MOST_DOUBTS]:
        warnings.warn(doubt, Doubt, stacklevel=1)
    spools: dict[str, Spool | TextSpool] = {**numbers, **texts}
    return {name: spool.finish() for name, spool in spools.items()}

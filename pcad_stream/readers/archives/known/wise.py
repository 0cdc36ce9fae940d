"""NEOWISE's single exposures and AllWISE's multi-epoch table, by the descriptions in IRSA's own exports."""

import numpy as np

from pcad_stream.readers.archives.archive import Archive, Columns
from pcad_stream.readers.archives.layout import UPPER_LIMIT, ColumnLayout, matches, where

_POOR_FRAME = dict.fromkeys(("qualframe", "qifact"), where(lambda score: score == 0))


def _layouts(columns: Columns) -> list[ColumnLayout]:
    """Return a layout for each band.

    `source_id` names one detection, so with no other id the file is taken for one star.
    """
    layouts = []
    for n in range(4):
        mag, error = f"w{n + 1}mpro w{n + 1}mproep", f"w{n + 1}sigmpro w{n + 1}sigmproep"
        if columns.has(mag.replace(" ", "|")):
            is_set_in_band = matches(f"^.{{{n}}}[^0]")  # These flags have a character a band.
            layout = columns.layout(
                id="cntr01 sourceidmf cntrmf id",
                mag=mag,
                err=error,
                in_band=f"W{n + 1}",
                flags=_POOR_FRAME | dict.fromkeys(("ccflags", "moonmasked"), is_set_in_band),
                faults=dict.fromkeys(error.split(), (UPPER_LIMIT, where(np.isnan))),
            )
            layouts.append(layout)
    return layouts


WISE = Archive("wise", lambda columns: columns.has("mjd w1mpro|w1mproep w1sigmpro|w1sigmproep"), _layouts)

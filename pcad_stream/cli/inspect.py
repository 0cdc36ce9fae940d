"""`pcad inspect` tells how each file was read, and what was dropped."""

import json
from argparse import Namespace

import numpy as np

from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import row
from pcad_stream.method.points.curve import bands_of, columns
from pcad_stream.readers.archives.recognise import GENERAL

_HEADER = ("id", "band", "n_points", "period", "from", "archive", "columns", "dropped")
_WIDTHS = (22, 5, 8, 12, 7, 12, 30, 0)


def inspect(args: Namespace) -> None:
    for n, reading in enumerate(inputs_of(args).readings()):
        curve, archive = reading.curve, reading.archive or GENERAL
        points = int(np.isfinite(columns(curve)[2]).sum())
        if args.json:
            line: dict[str, object] = {"id": curve.id, "band": curve.band, "n_points": points, "period": curve.period}
            line |= {"period_source": curve.period_source, "ra": curve.ra, "dec": curve.dec}
            line |= {"columns": reading.columns, "dropped": reading.dropped, "file": reading.file}
            bands = None if curve.bands is None else bands_of(curve)
            print(json.dumps(line | {"archive": archive, "warnings": reading.doubts, "bands": bands}))
            continue
        if n == 0:
            print(row(_HEADER, _WIDTHS))
        used = " ".join(f"{role}={column}" for role, column in reading.columns.items())
        dropped = ", ".join(f"{count} {why}" for why, count in reading.dropped.items())
        period = f"{curve.period:.9g}" if curve.period else "-"
        cells = (
            curve.id,
            ",".join(bands_of(curve)) or "-",
            points,
            period,
            curve.period_source or "-",
            archive,
            used,
            dropped,
        )
        print(row(cells, _WIDTHS))

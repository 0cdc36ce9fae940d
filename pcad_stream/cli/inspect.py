"""`pcad inspect`."""

import json
from argparse import Namespace

import numpy as np

from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import row
from pcad_stream.method.curve import columns

_HEADER, _WIDTHS = ("id", "band", "n_points", "period", "from", "columns", "dropped"), (22, 5, 8, 12, 7, 30, 0)


def inspect(args: Namespace) -> None:
    for n, reading in enumerate(inputs_of(args).readings()):
        curve = reading.curve
        points = int(np.isfinite(columns(curve)[2]).sum())
        if args.json:
            line = {"id": curve.id, "band": curve.band, "n_points": points, "period": curve.period}
            line |= {"period_source": curve.period_source, "ra": curve.ra, "dec": curve.dec}
            print(json.dumps({**line, "columns": reading.columns, "dropped": reading.dropped, "file": reading.file}))
            continue
        if n == 0:
            print(row(_HEADER, _WIDTHS))
        used = " ".join(f"{role}={column}" for role, column in reading.columns.items())
        dropped = ", ".join(f"{count} {why}" for why, count in reading.dropped.items())
        period = f"{curve.period:.9g}" if curve.period else "-"
        print(row((curve.id, curve.band or "-", points, period, curve.period_source or "-", used, dropped), _WIDTHS))

"""`pcad inspect`."""

import json
from argparse import Namespace

from pcad_stream.cli.inputs import Inputs
from pcad_stream.cli.terminal import row
from pcad_stream.method.curve import columns

_WIDTHS = (22, 5, 8, 12, 0)


def inspect(args: Namespace) -> None:
    for n, reading in enumerate(Inputs(args).readings()):
        curve = reading.curve
        points = len(columns(curve)[2])
        if args.json:
            line = {"id": curve.id, "band": curve.band, "n_points": points, "period": curve.period}
            print(json.dumps({**line, "columns": reading.columns, "file": reading.file}))
            continue
        if n == 0:
            print(row(("id", "band", "n_points", "period", "columns"), _WIDTHS))
        used = " ".join(f"{role}={column}" for role, column in reading.columns.items())
        print(row((curve.id, curve.band or "-", points, curve.period or "-", used), _WIDTHS))

"""`pcad alerts`."""

from argparse import Namespace
from itertools import islice

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.subscribing import read_records
from pcad_stream.cli.terminal import SCORE_HEADER, row, score_cells
from pcad_stream.formats.records import Alert

_WIDTHS = (22, 4, 8, 6, 6, 7, 9, 0)


def alerts(args: Namespace) -> None:
    follow = not (args.no_follow or args.until)
    found = read_records(args, configured(args, settings.Topics).alerts_topic, Alert, lambda a: a.alert_id, follow)
    for n, (alert, raw) in enumerate(islice(found, args.limit)):
        if n == 0 and not args.json:
            print(row(SCORE_HEADER, _WIDTHS))
        print(raw.decode() if args.json else row(score_cells(alert), _WIDTHS), flush=True)

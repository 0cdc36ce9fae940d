"""`pcad periods` lists and exports the periods that a site has confirmed."""

import json
import sys
from argparse import Namespace
from typing import Any, get_args

from pcad_stream import settings
from pcad_stream.cli.terminal import note, print_table
from pcad_stream.formats.discovery import DISCOVERED
from pcad_stream.formats.period_table import CONFIRMED, SCHEMA_VERSION
from pcad_stream.formats.table_file import check_output
from pcad_stream.method.points.curve import KEPT
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import names_by_band
from pcad_stream.store.connection import connect
from pcad_stream.store.discoveries import Discoveries
from pcad_stream.store.site_marks import SiteMarks

_PRINTED = {"id": "", "ra": ".5f", "dec": ".5f", "period": ".7g", "period_error": ".2g", "period_odds": ".1f"}
_PRINTED |= {"period_source": "", "nights": ""}


def list_periods(args: Namespace) -> None:
    rows = _confirmed(args)
    if args.json:
        for row in rows:
            print(json.dumps(row))
    elif rows:
        cells = [
            ["" if row[name] is None else format(row[name], form) for name, form in _PRINTED.items()] for row in rows
        ]
        print_table(list(_PRINTED), cells)
    else:
        note("No period is confirmed yet. That needs `pcad ingest` with PCAD_DISCOVER, and `pcad search`.")


def export(args: Namespace) -> None:
    if not args.output:
        CONFIRMED.write_csv([CONFIRMED.of_records(_confirmed(args))], sys.stdout)
        return
    check_output(args.output)
    rows = _confirmed(args)
    CONFIRMED.write([CONFIRMED.of_records(rows)], args.output)
    note(f"Wrote {len(rows):,} periods to {args.output}")


def _confirmed(args: Namespace) -> list[dict[str, Any]]:
    """Return a row for each confirmed period, in the order in which they were confirmed."""
    client = connect(configured(args, settings.Redis))
    kept = SiteMarks(client, names_by_band(args)).kept_periods()
    rows = []
    for survey in get_args(settings.SurveyName):
        for star, found in Discoveries(client, survey).confirmed():
            assert found.confirmed
            proposed = found.confirmed
            period = (
                (kept[star], None, None, KEPT)
                if star in kept
                else (proposed.period, proposed.period_error, proposed.odds, DISCOVERED)
            )
            cells = star, found.ra, found.dec, *period, survey, found.nights, proposed.confirmed_at, SCHEMA_VERSION
            rows.append(dict(zip(CONFIRMED.columns, cells, strict=True)))
    return sorted(rows, key=lambda row: (row["confirmed_mjd"], row["id"]))

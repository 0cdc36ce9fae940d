"""`pcad histories` spreads ingest's histories over a Redis cluster, or gathers them on one shard."""

from argparse import Namespace
from typing import get_args

from pcad_stream import settings
from pcad_stream.cli.terminal import activity, note
from pcad_stream.startup.command import configured
from pcad_stream.store.connection import connect
from pcad_stream.store.history import GATHERED, SPREAD, Histories
from pcad_stream.store.places import Places


def spread(args: Namespace) -> None:
    note(f"Moved {_move(args, SPREAD):,} histories. Each star's are now on a shard of its own.")


def gather(args: Namespace) -> None:
    moved, client, places = _move(args, GATHERED), connect(configured(args, settings.Redis)), 0
    with activity("Copying the places"):
        for survey in get_args(settings.SurveyName):
            places += sum(Places(client, survey, configured(args, settings.Following)).write_format_1())
    note(f"Moved {moved:,} histories and copied {places:,} stars' places to where release 0.3.0 reads them.")


def _move(args: Namespace, layout: int) -> int:
    client, moved = connect(configured(args, settings.Redis)), 0
    with activity("Moving the histories") as progress:
        for survey in get_args(settings.SurveyName):
            histories = Histories(client, survey, configured(args, settings.Following))
            # A batch that was under way at the switch may write in the old layout, so it is searched until it is empty.
            before = -1
            while moved > before:
                before = moved
                for count in histories.move_to(layout):
                    progress.advance(count)
                    moved += count
    return moved

"""`pcad marks` lists, exports and imports a site's marks."""

import json
import sys
from argparse import Namespace
from contextlib import suppress

from pcad_stream import settings
from pcad_stream.cli.terminal import TERMINAL, note, print_table
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.formats.atomic import replacing
from pcad_stream.formats.mark import Mark
from pcad_stream.live_site.import_marks import merged, portrayed_by_alerts, portrayed_by_sample
from pcad_stream.live_site.reservoir_stars import judge_sample
from pcad_stream.live_site.subscribe import distinct_alerts
from pcad_stream.review.marks_file import check_csv, read_marks, write_marks
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import ServedPopulation, names_by_band, populations
from pcad_stream.store.connection import Client, connect
from pcad_stream.store.marks import MarkStore
from pcad_stream.store.site_marks import SiteMarks
from pcad_stream.transport.kafka.reader import read_topics

_LISTED = ("id", "band", "mark", "marked_at", "note", "kept_period")


def list_marks(args: Namespace) -> None:
    rows = [[getattr(mark, name) for name in _LISTED] for mark in _stored(args)]
    if args.json:
        for cells in rows:
            print(json.dumps(dict(zip(_LISTED, cells, strict=True))))
    elif rows:
        print_table(_LISTED, [[name, band or "-", *(cell or "" for cell in rest)] for name, band, *rest in rows])
    else:
        note("No star is marked.")


def export(args: Namespace) -> None:
    if not args.output:
        write_marks(_stored(args), sys.stdout)
        return
    check_csv(args.output)
    marks = _stored(args)
    with replacing(args.output) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        write_marks(marks, file)
    note(f"Wrote {len(marks):,} marks to {args.output}")


def install(args: Namespace) -> None:
    given, served = read_marks(args.file), populations(args)
    client = connect(configured(args, settings.Redis))
    for population in served:
        _install(args, client, population, [mark for mark in given if population.takes(mark.band)])
    if left := [mark for mark in given if not any(population.takes(mark.band) for population in served)]:
        bands = ", ".join(sorted({mark.band or "" for mark in left}))
        note(f"pcad: warning: {len(left):,} marks were left out, since PCAD_BANDS lacks their bands: {bands}")


def _install(args: Namespace, client: Client, population: ServedPopulation, given: list[Mark]) -> None:
    store = MarkStore(client, population.name)
    # Looking for the stars takes a while, so the marks are merged again with what is stored by then.
    portrayed = {
        mark.key: mark for mark in _with_portraits(args, client, population, merged(given, store.current())[0])
    }
    seen = [mark.with_sight(same.sight) if (same := portrayed.get(mark.key)) else mark for mark in given]
    marks, stale = merged(seen, store.current())
    store.put(marks)
    note(f"Imported {len(marks):,} marks into population {population.name}.")
    if unseen := [mark for mark in marks if mark.mark and not mark.portrait]:
        note(
            f"{len(unseen):,} are of stars not seen lately, such as {unseen[0].id!r}; each counts once its star comes."
        )
    if stale:
        note(
            f"pcad: warning: {len(stale):,} were left out, such as {stale[0].id!r}, since later ones are stored."
            " To overrule those, empty the file's marked_at."
        )


def _stored(args: Namespace) -> list[Mark]:
    store = SiteMarks(connect(configured(args, settings.Redis)), names_by_band(args))
    marks = sorted(store.current(), key=lambda mark: (mark.marked_at, mark.id, mark.band or ""))
    if store.unreadable:
        note(f"pcad: warning: {store.unreadable:,} marks are damaged or of a newer format, and are left out")
    return marks


def _with_portraits(args: Namespace, client: Client, population: ServedPopulation, marks: list[Mark]) -> list[Mark]:
    if all(mark.portrait for mark in marks):
        return marks
    try:
        messages = read_topics(configured(args, settings.Kafka), [population.topics.alerts_topic])
        alerts = (alert for alert, _ in distinct_alerts(messages, TERMINAL))
        marks = portrayed_by_alerts(marks, (alert for alert in alerts if alert.population == population.name))
    except (Unavailable, UserError) as fault:
        note(f"pcad: the stars were not looked for among the alerts: {fault}")
    if wanted := {mark.id for mark in marks if not mark.portrait}:
        with suppress(UserError):  # There is no model yet.
            sample = judge_sample(client, population.name, configured(args, settings.Reservoir), wanted)
            marks = portrayed_by_sample(marks, sample)
    return marks

"""`pcad alerts` prints a site's alerts, or writes them as a page."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice

from pcad_stream import settings
from pcad_stream.cli.terminal import SCORE_HEADER, TERMINAL, note, row, score_cells
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.formats import records
from pcad_stream.formats.atomic import check_writable
from pcad_stream.formats.records import Alert
from pcad_stream.live_site.reservoir_stars import judge_sample
from pcad_stream.live_site.subscribe import distinct_alerts
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.reporting.alert_text import known_as, model_note
from pcad_stream.review.page import write_page
from pcad_stream.review.page_contents import Candidate, PageContents, strangest_alerts
from pcad_stream.scoring.marks import Marks
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import band_filter, names_by_band, populations
from pcad_stream.store.connection import Client, connect
from pcad_stream.store.site_marks import SiteMarks
from pcad_stream.transport.kafka.reader import read_topics

_WIDTHS = (22, 4, 8, 6, 6, 7, 9, 0)
_ALERTS_ALONE = "pcad: the page shows the alerts without the ordinary stars"


def alerts(args: Namespace) -> None:
    topic = configured(args, settings.Topics).alerts_topic
    follow = not (args.no_follow or args.until or args.report)
    messages = read_topics(configured(args, settings.Kafka), [topic], args.since, args.until, follow)
    found: Iterable[tuple[Alert, bytes]]
    found = islice(filter(partial(_is_wanted, band_filter(args)), distinct_alerts(messages, TERMINAL)), args.limit)
    found = map(partial(_labelled, Labels(configured(args, settings.Known))), found)
    if args.report:
        _report(args, topic, (alert for alert, _ in found))
        return
    noted = {""}
    for n, (alert, raw) in enumerate(found):
        if (of_model := model_note(alert.model_version)) not in noted:
            noted.add(of_model)
            note(of_model)
        if n == 0 and not args.json:
            print(row(SCORE_HEADER, _WIDTHS))
        print(raw.decode() if args.json else row(score_cells(alert), _WIDTHS), flush=True)


def _is_wanted(admits: Callable[[str, Sequence[str]], bool], found: tuple[Alert, bytes]) -> bool:
    alert, _ = found
    return admits(alert.population, alert.bands or ([alert.band] if alert.band else []))


def _labelled(labels: Labels, found: tuple[Alert, bytes]) -> tuple[Alert, bytes]:
    alert, raw = found
    before = known_as(alert)
    labels.label(alert, alert.ra, alert.dec)
    return alert, raw if known_as(alert) == before else records.encode(alert)


def _report(args: Namespace, topic: str, alerts: Iterable[Alert]) -> None:
    check_writable(args.report)
    findings = PageContents(configured(args, settings.Alerting))
    stars, findings.alerts = strangest_alerts(alerts)
    findings.add_corrections(stars)
    try:
        client = connect(configured(args, settings.Redis))
        marks = Marks(SiteMarks(client, names_by_band(args)).current())
        _add_reservoir(args, client, findings)
    except (Unavailable, UserError) as fault:
        marks = Marks()
        note(f"{_ALERTS_ALONE} and the marks: {fault}")
    span = "".join(f" {word} {at:%Y-%m-%d %H:%M %Z}" for word, at in (("from", args.since), ("to", args.until)) if at)
    write_page(
        args.report, topic + span, findings, list(map(Candidate, stars)), "recent stars for comparison", marks=marks
    )
    note(f"Wrote {len(stars):,} of {findings.alerts:,} alerts to {args.report}")


def _add_reservoir(args: Namespace, client: Client, findings: PageContents) -> None:
    for population in populations(args):
        try:
            for verdicts in judge_sample(client, population.name, configured(args, settings.Reservoir)):
                findings.add_population(verdicts)
        except UserError as fault:
            note(f"{_ALERTS_ALONE}: {fault}")

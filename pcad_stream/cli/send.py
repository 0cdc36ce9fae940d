"""`pcad send` passes a star on to a TOM or to SkyPortal."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace

from pcad_stream import settings
from pcad_stream.batch.inputs import Inputs
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.offline import given_model
from pcad_stream.cli.terminal import TERMINAL, printable
from pcad_stream.errors import UserError
from pcad_stream.follow_up import sending
from pcad_stream.formats.measurements import Described
from pcad_stream.formats.records import Alert
from pcad_stream.live_site.alerted_curve import curve_that_raised
from pcad_stream.live_site.subscribe import distinct_alerts
from pcad_stream.method.model import Model
from pcad_stream.method.points.curve import Curve
from pcad_stream.reporting.alert_text import in_general_words, reason_for
from pcad_stream.review.marks_file import read_marks
from pcad_stream.scoring.explaining import explain_star, lacks_its_bands
from pcad_stream.scoring.marks import Marks, at_kept_period
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import names_by_band
from pcad_stream.store.connection import connect
from pcad_stream.store.site_marks import SiteMarks
from pcad_stream.transport.kafka.reader import read_topics

_NO_REASON = "It was chosen by an astronomer."


def send(args: Namespace) -> None:
    config = configured(args, settings.FollowUp)
    sending.check(args.to, config)
    marks, curve, reason, model = _of_files(args) if args.inputs else _of_alert(args)
    mark = marks.entry_of(key := (curve.band, args.id))
    curve = at_kept_period(curve, marks.period_of(key))
    print(printable(send_curve(args.to, config, curve, reason, mark.note if mark else "", model)))


def send_curve(
    to: str, config: settings.FollowUp, curve: Curve, reason: str, note: str, model: Model | None = None
) -> str:
    """Send a star, and return what was done.

    With no `reason`, its description's remarks serve. A model may correct its period.
    """
    star: Described | None = None
    with suppress(UserError):  # Its points are worth sending though they are too few to describe.
        star = measured = explain_star(curve, model)._record
        reason = reason or " ".join(measured.remarks) or in_general_words(measured.why)
    return sending.send(
        to, config, curve, star, " ".join(filter(None, (reason or _NO_REASON, note and f"Note: {note}")))
    )


def points_in_files(inputs: Inputs, name: str, period: float | None) -> Curve:
    """Return all of a star's points as they were measured, with their time scale."""
    quiet = Inputs(inputs.paths, replace(inputs.options, period=period or 1.0, find_period=False), True, TERMINAL)
    return replace(quiet.star(name), period=period)


def points_of_alert(kafka: settings.Kafka, alert: Alert) -> Curve:
    if curve := curve_that_raised(kafka, alert):
        return curve
    raise UserError(f"Kafka no longer gives the curve of {alert.id!r}; send it from files, with `pcad send ID INPUT`")


def _of_files(args: Namespace) -> tuple[Marks, Curve, str, Model | None]:
    model = given_model(args)
    curve = inputs_of(args, model).star(args.id, to_barycentre=model is None)
    return (
        Marks(read_marks(args.marks) if args.marks else ()),
        curve,
        "",
        None if model and lacks_its_bands(model, curve) else model,
    )


def _of_alert(args: Namespace) -> tuple[Marks, Curve, str, None]:
    if args.marks or args.model or args.reference:
        raise UserError("--marks, --model and --reference need an INPUT: a live star is sent as it last alerted")
    kafka, served = configured(args, settings.Kafka), names_by_band(args)
    messages = read_topics(kafka, [configured(args, settings.Topics).alerts_topic])
    alerts = [
        alert
        for alert, _ in distinct_alerts(messages, TERMINAL)
        if alert.id == args.id and alert.population in served.values()
    ]
    if not alerts:
        raise UserError(f"{args.id!r} has no alert on the topic; to send a star from files, name them")
    latest = max(reversed(alerts), key=lambda alert: alert.alerted_at or "")
    marks = Marks(SiteMarks(connect(configured(args, settings.Redis)), served).current())
    return marks, points_of_alert(kafka, latest), reason_for(latest), None

"""`pcad review` serves the page on which an astronomer marks stars."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from pcad_stream import settings
from pcad_stream.batch.compare import uncounted
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.offline import given_model, score_inputs
from pcad_stream.cli.send import points_in_files, points_of_alert, send_curve
from pcad_stream.cli.terminal import TERMINAL, activity, note, summary
from pcad_stream.errors import UserError, optional
from pcad_stream.follow_up import sending
from pcad_stream.formats.os_text import legible
from pcad_stream.live_site.alerted_curve import curve_that_raised
from pcad_stream.live_site.live_review import Follower, add_reservoir
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.review.backend import FollowUpButtons, ReviewBackend
from pcad_stream.review.marks_file import MarksFile
from pcad_stream.review.page_contents import PageContents
from pcad_stream.review.star import ReviewedStar
from pcad_stream.review.stars import ReviewedStars
from pcad_stream.scoring.marks import Marks
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import names_by_band, populations
from pcad_stream.store.connection import connect
from pcad_stream.store.site_marks import SiteMarks


def review(args: Namespace) -> None:
    for package in ("starlette", "uvicorn"):
        optional(package, "pcad review")
    from pcad_stream.review.server import listen, serve

    stars = ReviewedStars(PageContents(configured(args, settings.Alerting)), Labels(configured(args, settings.Known)))
    for to in sending.destinations(config := configured(args, settings.FollowUp)):
        sending.check(to, config)
    with listen(args.port) as listener:
        backend, title, population = _of_files(args, stars) if args.inputs else _live(args, stars)
        note(f"Marks are saved to {backend.where}. Open this address, and press Ctrl-C here to stop:")
        serve(listener, backend, title, population, lambda address: print(address, flush=True))


def _of_files(args: Namespace, stars: ReviewedStars) -> tuple[ReviewBackend, str, str]:
    if args.since:
        raise UserError("--since is for the live alerts, and not for files")
    given = given_model(args)
    path, inputs = args.marks or Path("marks.csv"), inputs_of(args, given)
    book = MarksFile(path)
    scores = score_inputs(args, inputs, given, lambda verdicts, _: stars.add_batch(verdicts), stars.add_unjudged)
    note(summary(scores))
    if doubt := uncounted(Marks(book.current()), stars.lineup()):
        note(f"pcad: warning: {doubt}")
    follow_up = _follow_up(args, lambda star, period: points_in_files(inputs, star.score.id, period))
    return ReviewBackend(stars, book, legible(str(path.resolve())), follow_up), inputs.title, "stars scored"


def _live(args: Namespace, stars: ReviewedStars) -> tuple[ReviewBackend, str, str]:
    if args.marks or args.model or args.reference:
        raise UserError(
            "--marks, --model and --reference need an INPUT: a live population's are in Redis; see `pcad marks import`"
        )
    client, served = connect(configured(args, settings.Redis)), populations(args)
    names = ", ".join(population.name for population in served)
    book = SiteMarks(client, names_by_band(args))
    kafka = configured(args, settings.Kafka)
    stars.fetch = partial(curve_that_raised, kafka)

    def points_of(star: ReviewedStar, period: float | None) -> Curve:
        if not star.alerted_at:
            raise UserError("it has not alerted, and the sample holds only a rounded copy of its points")
        return replace(points_of_alert(kafka, star.alert()), period=period)

    backend = ReviewBackend(stars, book, f"Redis, for population {names}", _follow_up(args, points_of), is_live=True)
    for population in served:
        with activity("Scoring the reservoir"):
            cause = add_reservoir(backend, client, population.name, configured(args, settings.Reservoir))
        if cause:
            note(f"pcad: the page will show the ordinary stars once it can: {cause}")
    with activity("Reading the alerts"):
        Follower(backend, kafka, served, args.since, TERMINAL).start()
    return backend, f"{names}, live", "recent stars"


def _follow_up(args: Namespace, points_of: Callable[[ReviewedStar, float | None], Curve]) -> FollowUpButtons:
    config = configured(args, settings.FollowUp)

    def send(to: str, star: ReviewedStar, period: float | None, reason: str, note: str) -> str:
        return send_curve(to, config, points_of(star, period), reason, note)

    return FollowUpButtons(sending.destinations(config), send)

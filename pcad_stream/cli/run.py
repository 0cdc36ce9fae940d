"""`pcad run` and `pcad demo`."""

import signal
import sys
from argparse import Namespace
from collections.abc import Iterable
from math import isclose

from pcad_stream import settings
from pcad_stream.batch import run as pipeline
from pcad_stream.batch.rank import top
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import SCORE_HEADER, TERMINAL, note, print_scores, print_table, score_cells, summary
from pcad_stream.errors import require_alert_readers
from pcad_stream.method.points.curve import Curve
from pcad_stream.simulate import simulate
from pcad_stream.startup.command import configured

_DEMO_STARS, _DEMO_ALERT_RATE = 3000, 0.01
_FIELD_ALERT_RATE = 0.025  # More of the small field's stars are planted.


def demo(args: Namespace) -> None:
    pipeline.check_folder(args.output)
    rule = configured(args, settings.Alerting)
    joint, discovers = configured(args, settings.Joint).joint, configured(args, settings.Discovering).discover
    if "alert_rate" not in rule.model_fields_set:
        rule = rule.model_copy(update={"alert_rate": _FIELD_ALERT_RATE if discovers else _DEMO_ALERT_RATE})
    signal.signal(signal.SIGTERM, _exit)
    stars, curves = _discovered(joint) if discovers else _catalogued(joint)
    truth = {star.id: ("planted: " if star.meta["planted"] else "") + star.meta["kind"] for star in stars}
    results = _run(args, curves, rule)
    results.write(args.output, "A simulated survey")
    print_table(
        (*SCORE_HEADER, "simulated as"),
        [[*score_cells(s), truth[s.id]] for s in top(results.scores, args.top, "p_value")],
    )
    planted = {star.id for star in stars if star.meta["planted"]}
    found = sum(alert.id in planted for alert in results.alerts)
    note(f"{found} of the {len(planted)} planted oddities raised an alert.")
    if wrong := {star.id: star.meta["true_period"] for star in stars if "true_period" in star.meta}:
        righted = sum(_is_right(score.period, wrong[score.id]) for score in results.scores if score.id in wrong)
        note(f"{righted} of the {len(wrong)} periods that were given wrong were put right.")
    _sum_up(args, results)


def _catalogued(joint: bool) -> tuple[list[Curve], list[Curve]]:
    """Return the simulated stars, and the curves that the workers get."""
    note(f"This survey is simulated: {_DEMO_STARS:,} pulsators and binaries, with a few planted oddities.")
    stars = list(simulate(_DEMO_STARS, joint=joint))
    return stars, stars


def _discovered(joint: bool) -> tuple[list[Curve], list[Curve]]:
    require_alert_readers("pcad demo --discover")
    from pcad_stream.batch.discover import discover
    from pcad_stream.feeds.simulated import alerts_of, simulated_field

    field = simulated_field()
    periods = {star.id: star.period for star in field if star.period}
    others = len(field) - len(periods)
    note(f"This field is simulated: {len(periods)} periodic stars, and {others} quasars and constant stars.")
    curves = discover(alerts_of(field), joint, TERMINAL)
    right = sum(_is_right(curve.period, periods.get(curve.id)) for curve in curves)
    fooled = sum(curve.id not in periods for curve in curves)
    note(f"{len(curves)} periods were confirmed: {right} are right, and {fooled} are of quasars or constant stars.")
    return field, curves


def _is_right(period: float | None, true_period: float | None) -> bool:
    return bool(period and true_period and isclose(period, true_period, rel_tol=1e-3))


def _exit(*_: object) -> None:
    """Exit in the usual way on SIGTERM, so that the embedded server is stopped too."""
    sys.exit(143)


def run(args: Namespace) -> None:
    pipeline.check_folder(args.output)
    inputs = inputs_of(args)
    signal.signal(signal.SIGTERM, _exit)
    results = _run(args, inputs.of_one_band(), configured(args, settings.Alerting))
    results.write(args.output, inputs.title)
    print_scores(top(results.scores, args.top, "p_value"))
    _sum_up(args, results)


def _run(args: Namespace, curves: Iterable[Curve], rule: settings.Alerting) -> pipeline.Results:
    preparing, training = configured(args, settings.Preparing), configured(args, settings.Training)
    return pipeline.run(curves, rule, preparing, training, TERMINAL)


def _sum_up(args: Namespace, results: pipeline.Results) -> None:
    note(f"{summary(results.scores)} Raised {len(results.alerts):,} alerts.")
    note(f"Open {args.output / 'report.html'} to see them. Beside it are alerts.jsonl, scores.csv and model.json.")

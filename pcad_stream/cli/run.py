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
from pcad_stream.method.points.curve import Curve
from pcad_stream.program.command import configured
from pcad_stream.simulate import simulate

_DEMO_STARS, _DEMO_ALERT_RATE = 3000, 0.01


def demo(args: Namespace) -> None:
    pipeline.check_folder(args.output)
    rule = configured(args, settings.Alerting)
    if "alert_rate" not in rule.model_fields_set:
        rule = rule.model_copy(update={"alert_rate": _DEMO_ALERT_RATE})
    note(f"This survey is simulated: {_DEMO_STARS:,} pulsators and binaries, with a few planted oddities.")
    curves = list(simulate(_DEMO_STARS, joint=configured(args, settings.Joint).joint))
    truth = {curve.id: ("planted: " if curve.meta["planted"] else "") + curve.meta["kind"] for curve in curves}
    results = _run(args, curves, rule)
    results.write(args.output, "A simulated survey")
    print_table(
        (*SCORE_HEADER, "simulated as"),
        [[*score_cells(s), truth[s.id]] for s in top(results.scores, args.top, "p_value")],
    )
    found, planted = (sum(star.meta["planted"] for star in stars) for stars in (results.alerts, curves))
    note(f"{found} of the {planted} planted oddities raised an alert.")
    wrong = {curve.id: curve.meta["true_period"] for curve in curves if "true_period" in curve.meta}
    righted = sum(isclose(s.period or 0, wrong[s.id], rel_tol=1e-3) for s in results.scores if s.id in wrong)
    note(f"{righted} of the {len(wrong)} periods that were given wrong were put right.")
    _sum_up(args, results)


def run(args: Namespace) -> None:
    pipeline.check_folder(args.output)
    inputs = inputs_of(args)
    results = _run(args, inputs.of_one_band(), configured(args, settings.Alerting))
    results.write(args.output, inputs.title)
    print_scores(top(results.scores, args.top, "p_value"))
    _sum_up(args, results)


def _run(args: Namespace, curves: Iterable[Curve], rule: settings.Alerting) -> pipeline.Results:
    preparing, training = configured(args, settings.Preparing), configured(args, settings.Training)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that the embedded server is stopped too.
    return pipeline.run(curves, rule, preparing, training, TERMINAL)


def _sum_up(args: Namespace, results: pipeline.Results) -> None:
    note(f"{summary(results.scores)} Raised {len(results.alerts):,} alerts.")
    note(f"Open {args.output / 'report.html'} to see them. Beside it are alerts.jsonl, scores.csv and model.json.")

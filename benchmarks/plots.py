"""The plots of the quality benchmark."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.protocols import PROTOCOLS
from pcad_stream import settings
from pcad_stream.scoring.verdicts import judge


def precision_by_sample(found, path):
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    colours = {name: f"C{n}" for n, name in enumerate(found["Mallat, global", "random"])}
    for panel, (key, result) in zip(panels.T.flat, found.items(), strict=True):
        for name, by_share in result.items():
            style = {"color": colours[name], "label": name}
            if len(by_share) == 1:
                panel.axhline(by_share[1.0], linestyle=":", **style)
            else:
                width = 3 if name == "PCAD" else 1
                panel.plot(100 * np.array(list(by_share)), list(by_share.values()), ".-", linewidth=width, **style)
        panel.set(title=f"{key[0]}; {key[1]} phasing", ylim=(-0.03, 1.03))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right center")
    figure.supxlabel("Sample, % of the stars")
    figure.supylabel("Precision")
    figure.savefig(path, dpi=90)


def by_protocol(means, path):
    """`means` is by protocol, then by detector."""
    figure = Figure(figsize=(12, 8), layout="constrained")
    panels = figure.subplots(4, 4, sharex=True, sharey=True).flatten()
    for panel, (name, values) in zip(panels, means.items(), strict=False):
        colours = ["C0" if by.startswith("p_value") else "0.7" for by in values]
        panel.barh(list(values)[::-1], list(values.values())[::-1], color=colours[::-1])
        panel.set_title(name + "\n(lower is better)" * (not PROTOCOLS[name].least), fontsize=10)
        panel.set_xlim(0, 1)
    for panel in panels[len(means) :]:
        panel.axis("off")
    figure.savefig(path, dpi=80)


def strangest(model, catalogue, path):
    """The top 30, folded and coloured by time."""
    verdicts = judge(model, catalogue.curves)
    rows = np.argsort(verdicts.scored.p_value)[:30].tolist()
    alerts = verdicts.alerts(rows, [""] * 30, settings.Alerting(alert_rate=1), "")
    figure = Figure(figsize=(21, 14), layout="constrained")
    for panel, alert, label in zip(figure.subplots(5, 6).flat, alerts, catalogue.labels[rows], strict=True):
        panel.scatter(alert.points.phase, alert.points.brightness, c=alert.points.time, s=7, cmap="turbo")
        panel.invert_yaxis()
        period = f"{alert.period:.4g} d" + (f" (given {alert.given_period:.4g})" if alert.given_period else "")
        panel.set_title(f"{alert.id} {label}\n{period} {' '.join(alert.why[:2])} {alert.hint or ''}", fontsize=11)
    figure.savefig(path, dpi=75)

"""The plots of the quality benchmark."""

import numpy as np
from matplotlib.figure import Figure

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.scoring import judge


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
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    for panel, (name, values) in zip(figure.subplots(2, 3, sharex=True, sharey=True).flat, means.items(), strict=True):
        panel.barh(list(values)[::-1], list(values.values())[::-1], color=["0.7"] * (len(values) - 1) + ["C0"])
        panel.set(title=name + " (lower is better)" * (name == "Noise"), xlim=(0, 1))
    figure.savefig(path, dpi=90)


def strangest(model, catalogue, path):
    """The centroids, then the top 30 with their nearest centroids."""
    rows = np.argsort(pcad.score(model, catalogue.curves).p_value)[:30]
    verdicts = judge(model, catalogue.take(rows))
    alerts = verdicts.alerts(list(range(30)), [""] * 30, settings.Alerting(alert_rate=1), "")
    figure = Figure(figsize=(18, 13), layout="constrained")
    panels, grid = figure.subplots(6, 6).flat, np.arange(len(model.centroids[0])) / len(model.centroids[0])
    for panel, centroid, weight in zip(panels[:6], model.centroids, model.weights, strict=False):
        panel.plot(grid, centroid, "C3")
        panel.set_title(f"centroid, {weight:.0%}")
    for panel in panels[len(model.weights) : 6]:
        panel.axis("off")
    for panel, alert, label in zip(panels[6:], alerts, catalogue.labels[rows], strict=True):
        mag = np.array(alert.points.brightness)
        panel.plot(alert.points.phase, mag, "k.", markersize=2)
        panel.plot(grid, mag.mean() - np.array(alert.centroid) * alert.amplitude / np.ptp(alert.curve), "C3")
        panel.invert_yaxis()
        panel.set_title(
            f"{alert.id} {label[:12]}\n{alert.period:.3g} d, {alert.why[0]} {alert.hint or ''}", fontsize=10
        )
    figure.savefig(path, dpi=80)

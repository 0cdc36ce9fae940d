"""`make finds`: the real stars of docs/finds.md. It draws their figures, and prints their ranks and sentences."""

import textwrap

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import pcad_stream as pcad
from benchmarks.data import SURVEYS, in_bands, require_data
from docs.generate import DOCS
from pcad_stream.plots import draw_points
from pcad_stream.reporting.panels import panels_of

_CEPHEID = "OGLE-LMC-CEP-"
# By survey, the name of each star's picture and its id.
FINDS = {
    "OGLE": {f"cep-{number}": _CEPHEID + number for number in ("0835", "2147", "1378", "2037", "3354", "0879", "1315")},
    "ASAS": {"asas-100432": "100432-6921.4", "asas-122731": "122731-5549.4"},
    "Catalina": {"catalina-3037044080087": "3037044080087"},
    "ZTF": {"ztf-2285301": "[SIG2010] 2285301", "ztf-j174225": "ZTF J174225.32+401923.9"},
}


def _save(figure, path, dpi):
    """A palette of few colours keeps the repository small."""
    figure.savefig(path, dpi=dpi)
    Image.open(path).convert("RGB").quantize(32).save(path, optimize=True)


def _twice(panel, phase, level, label):
    draw_points(panel, np.append(phase, phase + 1), np.tile(level, 2), None)
    panel.set(xlabel=label, xlim=(0, 2))
    panel.invert_yaxis()


def _opening_picture(explanations):
    """`explanations` has that of each find, by the name of its picture."""
    figure = Figure(figsize=(11, 7), layout="constrained")
    axes, drawn = figure.subplots(2, 2).flat, []
    for panel, name in zip(axes, ("cep-0835", "asas-100432", "cep-3354", "cep-1315"), strict=True):
        star = explanations[name]
        title = star.id if name.startswith("cep") else f"ASAS {star.id}"
        panel.set_title(f"{title}\n{textwrap.fill(f'“{star.remarks[0]}”', 62)}", loc="left", fontsize=11)
        drawn.append((panel, panels_of(star._description, star._record)))
    (first, blend), (second, binary), (third, fading), (fourth, slowing) = drawn
    _twice(first, blend.time / blend.second_period % 1, blend.residual, "phase at the second period")
    first.set_ylabel("magnitude, less the first period's fold")
    _twice(second, binary.phase, binary.level, "phase")
    draw_points(third, fading.time, fading.level, None)
    third.invert_yaxis()
    fourth.errorbar(slowing.times, *slowing.lags, fmt="o", color="black", markersize=3)
    fourth.set_ylabel("maximum, observed less calculated, days")
    for panel in (second, third):
        panel.set_ylabel("magnitude")
    for panel, star in ((third, fading), (fourth, slowing)):
        panel.axvline(star.changed_at, color="#dc2626", linestyle=":")
        panel.set_xlabel("HJD - 2450000")
    _save(figure, DOCS / "img" / "finds.png", 100)


def main():
    require_data()
    (folder := DOCS / "img" / "finds").mkdir(exist_ok=True)
    explanations = {}
    for survey, finds in FINDS.items():
        curves = (in_bands("ztf") if survey == "ZTF" else SURVEYS[survey]()).curves
        model = pcad.reference() if survey == "ZTF" else pcad.fit(curves)
        order = np.argsort(pcad.score(model, curves).p_value, kind="stable")
        ranked = {curves[row].id: (rank, curves[row]) for rank, row in enumerate(order, 1)}
        for name, star in finds.items():
            rank, curve = ranked[star]
            explanation = explanations[name] = pcad.explain(curve)
            _save(explanation.plot(), folder / f"{name}.png", 75)
            print(f"{survey} {star}, rank {rank} of {len(curves):,}: {' '.join(explanation.remarks)}")
    _opening_picture(explanations)


if __name__ == "__main__":
    main()

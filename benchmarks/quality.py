"""`make bench-quality`. Plots go to build/quality/."""

from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import pcad_stream as pcad
from benchmarks import paper, peers, periods, plots, protocols
from benchmarks.data import catalina, ogle, require_data
from benchmarks.table import Target, conclude, show

PLOTS = Path("build/quality")
# Each protocol, and the range that p_value must reach.
PROTOCOLS = {
    "Mix": (protocols.mix, 0.90, 1),
    "Novelty": (protocols.novelty, 0.96, 1),
    "Noise": (protocols.noise, 0, 0.15),
    "Wrong asymmetry": (protocols.asymmetry, 0.60, 1),
    "Wrong period": (protocols.wrong_period, None, None),
    "Wrong amplitude": (protocols.wrong_amplitude, None, None),
}


def against_peers():
    rows, targets, table = [], [], {}
    for name, (trials, low, high) in PROTOCOLS.items():
        results = {}
        for detector in (protocols.ours, peers.isolation_forests, peers.kshape):
            results |= protocols.run(trials(), detector)
        table[name] = means = {detector: float(np.mean(values)) for detector, values in results.items()}
        rows.append((name, *(f"{mean:.3f}" for mean in means.values())))
        if low is not None:
            goal = f"≥ {low:.2f}" if low else f"≤ {high:.2f}"
            targets.append(Target(name, f"{means['p_value']:.3f}", goal, low <= means["p_value"] <= high))
        if name == "Novelty":
            families = [(detector, *map(float, values)) for detector, values in results.items()]
    plots.by_protocol(table, PLOTS / "protocols.png")
    show("Against the peers", ("Protocol", *means), rows)
    show("Novelty by family", ("", *("/".join(family) for family in protocols.FAMILIES)), families)
    return targets


def calibration():
    rates = protocols.alert_rates(protocols.CALIBRATED | protocols.DEGRADED)
    show("Rate seen over rate set", ("Unseen stars", "1%", "0.1%"), [(name, *pair) for name, pair in rates.items()])
    return [
        Target(f"Calibration at {level}, {name}", f"{ratio:.2f}", "0.67 to 1.5", 0.67 <= ratio <= 1.5)
        for name in protocols.CALIBRATED
        for level, ratio in zip(("1%", "0.1%"), rates[name], strict=True)
    ]


def the_paper():
    found = paper.known_outliers()
    names = list(found["Mallat, global", "random"])
    rows = [(*key, *(result[name][1.0] if name in result else "" for name in names)) for key, result in found.items()]
    show("Precision on known outliers, whole sample", ("Mix", "Phasing", *names), rows)
    plots.precision_by_sample(found, PLOTS / "precision.png")
    by_size, by_k, fixed = paper.rank_changes()
    rows = [(name, *sizes.values()) for name, sizes in by_size.items()]
    show("Mean rank change by sample size", ("", *paper.SAMPLE_SIZES), rows)
    show("Mean rank change by k, at 1,000", ("k", *by_k), [("PCAD", *by_k.values())])
    show("Mean rank change with no sampling", ("", "Change"), fixed.items())


def real_catalogues():
    for name, catalogue in (("catalina", catalina()), ("ogle", ogle())):
        model = pcad.fit(catalogue.curves)
        plots.strangest(model, catalogue, PLOTS / f"{name}.png")
    scores, rows = pcad.score(model, ogle().curves), []
    remarks = np.char.lower(ogle().labels)
    groups = {"any remark": remarks != "", "eclipses": np.char.find(remarks, "eclips") >= 0}
    for group, members in groups.items():
        for by in ("p_value", "global_score", "local_score"):
            ranks = getattr(scores, by).argsort().argsort()[members] + 1
            rows.append((f"{group} ({members.sum()})", by, int(np.median(ranks)), (ranks <= 100).sum(), ranks.min()))
    show(f"OGLE Cepheids with remarks, of {len(scores):,}", ("Stars", "By", "Median rank", "In top 100", "Best"), rows)


if __name__ == "__main__":
    require_data()
    threadpool_limits(1)
    PLOTS.mkdir(parents=True, exist_ok=True)
    real_catalogues()
    the_paper()
    conclude(against_peers() + calibration() + periods.measure())

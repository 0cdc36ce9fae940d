"""`make bench-quality`. Plots go to build/quality/."""

import argparse
import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import pcad_stream as pcad
from benchmarks import (
    ablation,
    calibration,
    errors,
    events,
    feedback,
    fields,
    joint,
    paper,
    peers,
    periods,
    plots,
    protocols,
    rates,
    variety,
    wild,
)
from benchmarks.data import Pool, catalina, ogle, require_data
from benchmarks.processes import on_all_cores
from benchmarks.protocols import PROTOCOLS
from benchmarks.table import Target, conclude, show

PLOTS = Path("build/quality")
_WITH_KSHAPE = ("Mix", "Novelty", "Wrong asymmetry")  # It is slow, and sees only the shape.
_COLUMNS = (
    "shape_p_value",
    "time_p_value",
    "global_score",
    "local_score",
    "isolation forest",
    "isolation forest with period",
    "KShape",
)


def _draws(name, pool, detector=protocols.ours):
    draws = PROTOCOLS[name].draws
    if pool.name == "held out":  # There are so few that more draws would only repeat them.
        draws = min(draws, max(3, 2 * len(PROTOCOLS[name].parts)))
    results = on_all_cores(protocols.run, [(name, pool, seed, detector) for seed in range(draws)])
    return {by: np.array([result[by] for result in results]) for by in results[0]}


def against_peers(names, pools):
    """The peers run on the first pool alone."""
    table, parts, targets = {}, [], []
    for name in names:
        protocol = PROTOCOLS[name]
        by_pool = {pool.name: _draws(name, pool) for pool in pools}
        others = by_pool[pools[0].name] | _draws(name, pools[0], peers.isolation_forests)
        others |= _draws(name, pools[0], peers.kshape) if name in _WITH_KSHAPE else {}
        table[name] = {f"p_value, {pool}": results["p_value"].mean() for pool, results in by_pool.items()}
        table[name] |= {by: others[by].mean() if by in others else np.nan for by in _COLUMNS}
        for pool, results in by_pool.items():
            draws = results["p_value"]
            print(f"{name}, {pool}: {draws.round(3)}", file=sys.stderr)
            for by, allowance in {"p_value": 0.05, protocol.half: 0}.items() if protocol.half else [("p_value", 0)]:
                mean, least = results[by].mean(), protocol.least - allowance
                goal = f"≥ {least:.2f}" if protocol.least else f"≤ {protocol.most:.2f}"
                targets.append(Target(f"{name}, {pool}, by {by}", f"{mean:.3f}", goal, least <= mean <= protocol.most))
            each = draws.reshape(-1, len(protocol.parts) or 1).mean(axis=0)
            parts += [(name, pool, part, mean) for part, mean in zip(protocol.parts, each, strict=False)]
    plots.by_protocol(table, PLOTS / "protocols.png")
    rows = [(name, *("" if np.isnan(mean) else f"{mean:.3f}" for mean in row.values())) for name, row in table.items()]
    show("Against the peers", ("Protocol", *table[names[0]]), rows)
    show("By part", ("Protocol", "Stars", "Part", "p_value"), parts)
    return targets


def calibrated():
    rates = calibration.alert_rates([*calibration.CALIBRATED, *calibration.DEGRADED])
    show("Rate seen over rate set", ("Unseen stars", "1%", "0.1%"), [(name, *pair) for name, pair in rates.items()])
    return [
        Target(f"Calibration at {level:.1%}, {name}", f"{ratio:.2f}", "0.67 to 1.5", 0.67 <= ratio <= 1.5)
        for name in calibration.CALIBRATED
        for level, ratio in zip(calibration.LEVELS, rates[name], strict=True)
    ]


def with_wild_stars():
    rates = wild.alert_rates(list(wild.KINDS))
    show("Rate seen over rate set", ("2% of training", "1%", "0.2%"), [(name, *pair) for name, pair in rates.items()])
    return [
        Target(f"Alerts kept at {level:.1%}, wild: {name}", f"{kept:.2f}", "≥ 0.67", kept >= 2 / 3)
        for name, pair in rates.items()
        for level, kept in zip(wild.LEVELS, np.divide(pair, rates[wild.CLEAN]), strict=True)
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
    return []


def real_catalogues():
    for name, catalogue in (("catalina", catalina()), ("ogle", ogle())):
        plots.strangest(pcad.fit(catalogue.curves), catalogue, PLOTS / f"{name}.png")
    return []


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "parts",
        nargs="*",
        help="Protocols, or catalogues paper ablation calibration rates growth variety events fields wild "
        "corrections errors marks search bands bands-search rubin",
    )
    parser.add_argument("--tuning", action="store_true", help="Use only the stars that tuning may see.")
    args = parser.parse_args()
    pools = [Pool("tuning")] if args.tuning else [Pool("all"), Pool("held out")]
    others = {
        "catalogues": real_catalogues,
        "paper": the_paper,
        "ablation": lambda: ablation.what_each_adds(pools[0]),
        "calibration": calibrated,
        "rates": rates.by_length,
        "growth": rates.as_they_grow,
        "variety": lambda: variety.at_the_top(pools),
        "events": lambda: events.after_a_step(pools),
        "fields": fields.with_a_second_field,
        "errors": lambda: errors.of_periods(pools),
        "wild": with_wild_stars,
        "corrections": lambda: periods.corrections(pools),
        "marks": lambda: feedback.found_with_marks(pools),
        "bands": lambda: joint.recalls(pools),
        "bands-search": lambda: joint.periods(pools),
        "rubin": joint.waiting_for_rubin,
        "search": lambda: periods.search(pools),
    }
    if unknown := set(args.parts) - {*PROTOCOLS, *others}:
        parser.error(f"no such part: {', '.join(unknown)}")
    require_data()
    threadpool_limits(1)
    PLOTS.mkdir(parents=True, exist_ok=True)
    parts = args.parts or [*PROTOCOLS, *others]
    names = [part for part in parts if part in PROTOCOLS]
    targets = against_peers(names, pools) if names else []
    conclude(targets + [target for part in parts if part in others for target in others[part]()])


if __name__ == "__main__":
    main()

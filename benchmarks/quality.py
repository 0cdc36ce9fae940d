"""`make bench-quality`. Plots go to build/quality/."""

import argparse
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import pcad_stream as pcad
from benchmarks import (
    calibration,
    description,
    discovery,
    events,
    feedback,
    fields,
    joint,
    paper,
    peers,
    periods,
    plots,
    protocols,
    rare,
    rates,
    reference,
    variety,
    wild,
)
from benchmarks.data import Pool, catalina, ogle, require_data
from benchmarks.processes import on_all_cores
from benchmarks.protocols import PROTOCOLS
from benchmarks.table import show
from benchmarks.targets import RATE, RELEASED, Allowance, Target, conclude

PLOTS = Path("build/quality")
_WITH_KSHAPE = ("Mix", "Novelty", "Wrong asymmetry")  # It is slow, and sees only the shape.
_OUR_OTHER_SCORES = ("shape_p_value", "time_p_value", "global_score", "local_score")
_COLUMNS = (*_OUR_OTHER_SCORES, "isolation forest", "isolation forest with period", "neighbours", "KShape")
_GROUPS = {"description": description.PARTS, "rare": rare.PARTS, "reference": reference.PARTS}
_GROUPS |= {"discovery": discovery.PARTS}
_RANKS = Allowance(1.0)  # Other samples move the mean rank change by up to one place.


def _draws(name, pool, detector=protocols.ours):
    draws = PROTOCOLS[name].draws
    if pool.name == "held out":  # There are so few that more draws would only repeat them.
        draws = min(draws, max(3, 2 * len(PROTOCOLS[name].parts)))
    results = on_all_cores(protocols.run, [(name, pool, seed, detector) for seed in range(draws)])
    return {by: np.array([result[by] for result in results]) for by in results[0]}


def against_peers(names, pools, with_peers=True):
    """The targets of each protocol. The peers run on the first pool alone."""
    table, parts, targets = {}, [], {}
    for name in names:
        protocol, targets[name] = PROTOCOLS[name], []
        by_pool = {pool.name: _draws(name, pool) for pool in pools}
        others = dict(by_pool[pools[0].name])
        if with_peers:
            others |= _draws(name, pools[0], peers.isolation_forests)
            others |= _draws(name, pools[0], peers.nearest_neighbours)
            others |= _draws(name, pools[0], peers.kshape) if name in _WITH_KSHAPE else {}
        table[name] = {f"p_value, {pool}": results["p_value"].mean() for pool, results in by_pool.items()}
        table[name] |= {by: others[by].mean() if by in others else np.nan for by in _COLUMNS}
        better = "higher" if protocol.least else "lower"
        for pool, results in by_pool.items():
            draws, goals = results["p_value"], _goals(protocol)
            print(f"{name}, {pool}: {draws.round(3)}", file=sys.stderr)
            for by in ("p_value", *_OUR_OTHER_SCORES) if pool == pools[0].name else goals:
                targets[name].append(
                    Target(f"{name}, {pool}, by {by}", results[by].mean(), better, **goals.get(by, {}))
                )
            each = draws.reshape(-1, len(protocol.parts) or 1).mean(axis=0)
            for part, mean in zip(protocol.parts, each, strict=False):
                parts.append((name, pool, part, mean))
                targets[name].append(Target(f"{name}, {pool}, {part}", mean, better))
    plots.by_protocol(table, PLOTS / "protocols.png")
    rows = [(name, *("" if np.isnan(mean) else f"{mean:.3f}" for mean in row.values())) for name, row in table.items()]
    show("Against the peers", ("Protocol", *table[names[0]]), rows)
    show("By part", ("Protocol", "Stars", "Part", "p_value"), parts)
    return targets


def _goals(protocol):
    """The bound that each score must reach."""
    if protocol.half:
        return {"p_value": {"least": protocol.least - 0.05}, protocol.half: {"least": protocol.least}}
    return {"p_value": {"least": protocol.least} if protocol.least else {"most": protocol.most}}


def calibrated():
    rates = calibration.alert_rates([*calibration.CALIBRATED, *calibration.DEGRADED])
    show("Rate seen over rate set", ("Unseen stars", "1%", "0.1%"), [(name, *pair) for name, pair in rates.items()])
    for name, pair in rates.items():
        goal = {"least": 0.67, "most": 1.5} if name in calibration.CALIBRATED else {}
        for level, ratio in zip(calibration.LEVELS, pair, strict=True):
            yield Target(f"Calibration at {level:.1%}, {name}", ratio, 1, allowance=RATE, **goal)


def with_wild_stars():
    rates = wild.alert_rates(list(wild.KINDS))
    show("Rate seen over rate set", ("2% of training", "1%", "0.2%"), [(name, *pair) for name, pair in rates.items()])
    return [
        Target(f"Alerts kept at {level:.1%}, wild: {name}", kept, 1, least=2 / 3, allowance=RATE)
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
    for (mix, phasing), result in found.items():
        yield Target(f"PCAD's precision, {mix}, {phasing} phasing", result["PCAD"][1.0], "higher")
    for size, change in by_size["PCAD"].items():
        yield Target(f"PCAD's rank change on OGLE-II, sample of {size}", change, "lower", allowance=_RANKS)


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
        "corrections errors marks search bands bands-search rubin. "
        + " ".join(f"{name} stands for: {' '.join(group)}." for name, group in _GROUPS.items()),
    )
    parser.add_argument("--no-peers", action="store_true", help="Skip the forests, the neighbours and KShape.")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--tuning", action="store_true", help="Use only the stars that tuning may see.")
    either.add_argument("--held-out", action="store_true", help="Use only the stars that it may not see.")
    either.add_argument("--record", action="store_true", help="Keep these parts' figures as those of the release.")
    args = parser.parse_args()
    named = ["tuning"] if args.tuning else ["held out"] if args.held_out else ["all", "held out"]
    pools, with_peers = [Pool(name) for name in named], not args.no_peers
    # Two parts reach deep into the method. They are loaded only when run, so that the others outlast a change there.
    others = {
        "catalogues": real_catalogues,
        "paper": the_paper,
        "ablation": lambda: import_module("benchmarks.ablation").what_each_adds(pools[0]),
        "calibration": calibrated,
        "rates": rates.by_length,
        "growth": rates.as_they_grow,
        "variety": lambda: variety.at_the_top(pools),
        "events": lambda: events.after_a_step(pools),
        "band-event": lambda: events.in_one_band(pools[-1]),
        "fields": fields.with_a_second_field,
        "errors": lambda: import_module("benchmarks.errors").of_periods(pools),
        "wild": with_wild_stars,
        "corrections": lambda: periods.corrections(pools),
        "marks": lambda: feedback.found_with_marks(pools, with_peers),
        "bands": lambda: joint.recalls(pools, with_peers),
        "bands-search": lambda: joint.periods(pools),
        "rubin": joint.waiting_for_rubin,
        "search": lambda: periods.of_catalogues(pools),
    }
    others |= {name: partial(measure, pools) for group in _GROUPS.values() for name, measure in group.items()}
    parts = [member for part in args.parts for member in _GROUPS.get(part, [part])]
    if unknown := set(parts) - {*PROTOCOLS, *others}:
        parser.error(f"no such part: {', '.join(unknown)}")
    require_data()
    threadpool_limits(1)
    PLOTS.mkdir(parents=True, exist_ok=True)
    parts = parts or [*PROTOCOLS, *others]
    names = [part for part in parts if part in PROTOCOLS]
    targets = against_peers(names, pools, with_peers) if names else {}
    targets |= {part: list(others[part]()) for part in parts if part in others}
    sys.exit(conclude(targets, RELEASED / "quality.json", args.record))


if __name__ == "__main__":
    main()

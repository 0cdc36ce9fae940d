"""`pcad model` lists, shows, exports, imports and rolls back a site's models."""

import json
from argparse import Namespace
from datetime import UTC, datetime
from typing import Any

from pcad_stream import settings
from pcad_stream.cli.terminal import note, print_table, printable
from pcad_stream.formats import model_file
from pcad_stream.formats.reference import reference
from pcad_stream.reporting.alert_text import event_for, new_kind_for
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import only_population
from pcad_stream.store.connection import connect
from pcad_stream.store.registry import Registry


def list_models(args: Namespace) -> None:
    registry = _registry(args)
    models = []
    for version in registry.history():
        try:
            models.append(_describe(registry, version))
        except model_file.BadModel as fault:
            models.append({"version": version, "status": fault.cause})
    if args.json:
        for model in models:
            print(json.dumps(model))
    elif models:
        header = ("version", "published_at", "k", "n_stars", "status")
        print_table(header, [[model.get(column, "") for column in header] for model in models])
    else:
        note("No model has been published.")


def show(args: Namespace) -> None:
    model = _describe(_registry(args), args.version)
    print(json.dumps(model) if args.json else "\n".join(printable(f"{k:17}{v}") for k, v in model.items()))


def export(args: Namespace) -> None:
    model = _registry(args).load(args.version)
    model_file.save(model, args.output)
    note(f"Wrote model {model.version} to {args.output}")


def install(args: Namespace) -> None:
    model = reference() if args.reference else model_file.load(args.file)
    _registry(args).install(model, args.hold)
    note(f"Model {model.version} is current" + (", and held until `pcad model release`." if args.hold else "."))


def rollback(args: Namespace) -> None:
    note(f"Model {_registry(args).rollback(args.version)} is current, and held until `pcad model release`.")


def release(args: Namespace) -> None:
    note("Released: the trainer may publish again." if _registry(args).release() else "No model was held.")


def _registry(args: Namespace) -> Registry:
    return Registry(connect(configured(args, settings.Redis)), only_population(args).name)


def _describe(registry: Registry, version: str | None) -> dict[str, Any]:
    model, state = registry.load(version), registry.state()
    published = datetime.fromtimestamp(registry.history().get(model.version, 0), UTC)
    return {
        "version": model.version,
        "status": "earlier" if model.version != state.current else "held" if state.held else "current",
        "published_at": published.isoformat(timespec="seconds"),
        "k": len(model.weights),
        "n_stars": model.n_stars,
        "weights": model.weights.round(4).tolist(),
        "bins": model.preparation.bins,
        "min_points": model.preparation.min_points,
        "bands": list(model.bands),
        "joint": model.preparation.joint,
        "correct_periods": model.preparation.correct_periods,
        "reads_time_order": bool(model.time_views),
        "sensitivity": state.recall_of(model.version),
        "events": [event_for(event) for event in model.preparation.instrument_events()],
        "classes": list(model.engine.classes.names if model.engine.classes else ()),
        "new_kinds": [new_kind_for(kind) for kind in model.engine.new_kinds],
        "credit": model.engine.credit,
    }

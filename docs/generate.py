"""`make docs`: write the pages and schemas that come from the code. A test fails if they are stale."""

import json
from pathlib import Path

import msgspec

from pcad_stream import settings
from pcad_stream.daemon import metrics
from pcad_stream.formats import curve_message, records
from pcad_stream.startup.command import shown_default

DOCS = Path(__file__).parent
_NOTICE = "<!-- Written by `make docs`. Edit the code, not this page. -->"


def pages() -> dict[Path, str]:
    schemas = {
        "curve": curve_message.json_schema(),
        "score": msgspec.json.schema(records.Score),
        "alert": msgspec.json.schema(records.Alert),
        "dead-letter": msgspec.json.schema(records.DeadLetter),
    }
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        DOCS / "settings.md": _settings(),
        DOCS / "metrics.md": _metrics(),
        **{DOCS / "schemas" / f"{name}.json": json.dumps(dialect | s, indent=2) + "\n" for name, s in schemas.items()},
    }


def _settings() -> str:
    lines = [
        "# Settings",
        "",
        _NOTICE,
        "",
        "Each variable is also a flag: `PCAD_ALERT_RATE` is `--alert-rate`, and the flag wins. Passwords have no flag.",
        "A command's `--help` lists those that it reads. With none set, the daemons work against `make stack`.",
    ]
    for group in settings.GROUPS:
        lines += ["", f"## {group.__doc__}", "", "| Variable | Default | Meaning |", "|---|---|---|"]
        for name, field in group.in_order().items():
            default = shown_default(field)
            lines.append(f"| `{group.variable(name)}` | {default and f'`{default}`'} | {field.description} |")
    return "\n".join(lines) + "\n"


def _metrics() -> str:
    lines = [
        "# Metrics",
        "",
        _NOTICE,
        "",
        "Each daemon serves these at `/metrics`, beside the usual `process_*`. All have a `population` label. Curves",
        "are counted once their output is delivered. Workers also report the last training, from Redis.",
        "",
        "| Name | Type | Label | Meaning |",
        "|---|---|---|---|",
    ]
    for metric in metrics.CATALOGUE:
        label = f"`{metric.label}`" if metric.label else ""
        lines.append(f"| `{metric.name}` | {metric.kind.__name__.lower()} | {label} | {metric.meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for path, text in pages().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")

"""Markdown tables, and the verdict that ends a benchmark."""

import sys
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Target(NamedTuple):
    name: str
    measured: str
    goal: str
    met: bool


def show(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    def line(cells):
        return "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"

    print(f"\n### {title}\n", line(header), "|" + "---|" * len(header), *map(line, rows), sep="\n", flush=True)


def conclude(targets: Sequence[Target]) -> None:
    rows = [(*target[:3], "met" if target.met else "MISSED") for target in targets]
    show("Summary", ("Measure", "Measured", "Target", ""), rows)
    sys.exit(0 if all(target.met for target in targets) else 1)

"""Markdown tables."""

from collections.abc import Iterable, Sequence


def show(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    def line(cells):
        return "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"

    print(f"\n### {title}\n", line(header), "|" + "---|" * len(header), *map(line, rows), sep="\n", flush=True)

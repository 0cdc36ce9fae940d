"""A benchmark's figures, each judged against its target and against the last release."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from benchmarks.table import show

RELEASED = Path(__file__).with_name("released")
FELL = "FELL"


class Allowance(NamedTuple):
    """How much worse than the last release a figure may be."""

    size: float
    is_factor: bool = False


NOTHING = Allowance(0)
SHARE = Allowance(0.02)
# A quotient of two shares has the noise of both, and also drops when its divisor improves.
QUOTIENT = Allowance(1.1, is_factor=True)
# A change of the method redraws which stars alert. Two sigmas are a factor of 1.3 for 60 alerts, and of 2 for eight.
RATE = Allowance(1.3, is_factor=True)
RATE_OF_FEW = Allowance(2, is_factor=True)
# The runs behind a median ratio of times lie up to about a third from it.
TIMING = Allowance(4 / 3, is_factor=True)
MEMORY = Allowance(1.2, is_factor=True)


class Target(NamedTuple):
    """A figure with neither `least` nor `most` is only watched for a fall."""

    name: str
    value: float | None  # None means that this machine could not measure it.
    better: Literal["higher", "lower"] | float  # A number is the ideal value.
    least: float = -math.inf
    most: float = math.inf
    allowance: Allowance = SHARE
    detail: str = ""

    @property
    def goal(self) -> str:
        if math.isfinite(self.least):
            return f"{self.least:.4g} to {self.most:.4g}" if math.isfinite(self.most) else f"≥ {self.least:.4g}"
        return f"≤ {self.most:.4g}" if math.isfinite(self.most) else ""

    @property
    def met(self) -> bool:
        return not self.goal or (self.value is not None and self.least <= self.value <= self.most)

    def fell_from(self, released: float | None) -> bool:
        """A figure that has become NaN has fallen."""
        if released is None or self.value is None:
            return False
        loss = self._badness(self.value) - self._badness(released)
        return not round(loss - self._scaled(self.allowance.size), 9) <= 0

    def verdict(self, released: float | None) -> str:
        if self.fell_from(released):
            return FELL
        if self.goal:
            return "met" if self.met else "not yet met"
        return "new" if released is None else "kept"

    def _badness(self, value: float) -> float:
        if isinstance(self.better, str):
            return {"higher": -1, "lower": 1}[self.better] * self._scaled(value)
        return abs(self._scaled(value) - self._scaled(self.better))

    def _scaled(self, value: float) -> float:
        return math.log(max(value, 1e-30)) if self.allowance.is_factor else value


def told(target: Target) -> Target:
    """Prints it at once, in case a later measurement fails."""
    print(f"{target.name}: {_written(target.value)} {target.detail}".strip(), flush=True)
    return target


def conclude(parts: Mapping[str, Sequence[Target]], path: Path, record: bool = False) -> int:
    """Prints the summary, and returns the exit status. The file at `path` has the release's figures for each part."""
    released = json.loads(path.read_text(encoding="utf-8"))
    rows = []
    for part, targets in parts.items():
        for target in targets:
            before = released.get(part, {}).get(target.name)
            now = f"{_written(target.value)} {target.detail}".strip()
            rows.append((target.name, _written(before), now, target.goal, target.verdict(before)))
    header = ("Measure", "Release", "Now", "Target", "Verdict")
    show("Summary", header, rows)
    if falls := [row for row in rows if row[-1] == FELL]:
        show("Worse than the last release", header, falls)
    if record:
        _save(released | {part: _figures(targets) for part, targets in parts.items() if targets}, path)
    return 1 if falls else 0


def _save(released: Mapping[str, Mapping[str, float]], path: Path) -> None:
    path.write_text(json.dumps(released, indent=2, sort_keys=True, ensure_ascii=False) + "\n", encoding="utf-8")


def _figures(targets: Sequence[Target]) -> dict[str, float]:
    known = [target for target in targets if target.value is not None and math.isfinite(target.value)]
    return {target.name: float(_written(target.value)) for target in known}


def _written(value: float | None) -> str:
    return "" if value is None else f"{value:.4g}"

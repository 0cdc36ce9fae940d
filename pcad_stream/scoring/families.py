"""Grouping strange stars by family, and counting the catalogued types in each family."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from pcad_stream.formats.records import Score

STRANGE = 0.05  # The p-value under which a star is counted in its family.
_FEWEST_KNOWN = 2
_S = TypeVar("_S", bound=Score)


@dataclass
class KnownTypes:
    """How many of each family's members the catalogue of `--known` has, by their type."""

    counts: dict[str, dict[str, int]] = field(default_factory=dict)

    @staticmethod
    def of(scores: Iterable[Score]) -> "KnownTypes":
        types = KnownTypes()
        for score in scores:
            if score.family and score.known_type:
                types.merge(KnownTypes({score.family: {score.known_type: 1}}))
        return types

    def merge(self, other: "KnownTypes") -> None:
        for family, counts in other.counts.items():
            self.counts[family] = dict(Counter(self.counts.get(family)) + Counter(counts))

    def resembled_by(self, score: Score) -> tuple[str, str] | None:
        """Return the commonest catalogued type among the others of a star's family, and a phrase with its count.

        The type is a catalogue's text. None is returned if too few stars have it.
        """
        others = Counter(self.counts.get(score.family or "")) - Counter([score.known_type or ""])
        name, count = min(others.items(), key=lambda item: (-item[1], item[0]), default=("", 0))
        return (name, f"{count} of {others.total()} catalogued stars in its family") if count >= _FEWEST_KNOWN else None


def each_family_in_turn(scores: Sequence[_S]) -> list[_S]:
    """Order scores as the first of every family, then the second, and so on. A star with no family stands alone."""
    seen: Counter[str | None] = Counter()
    turns = []
    for score in scores:
        turns.append(seen[score.family])
        seen[score.family] += bool(score.family)
    return [score for _, score in sorted(zip(turns, scores, strict=True), key=lambda pair: pair[0])]


def by_family(scores: Iterable[_S]) -> list[list[_S]]:
    """Group scores by family, in the order of each family's first member. A star with no family stands alone."""
    families: dict[object, list[_S]] = {}
    for place, score in enumerate(scores):
        families.setdefault(score.family or place, []).append(score)
    return list(families.values())

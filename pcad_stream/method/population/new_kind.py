"""A new kind of star. It has no arrays, so that the notifier can read one without the compiler."""

from typing import NamedTuple

_SAME_PERIODS = 1.2


class NewKind(NamedTuple):
    """A handful of training stars that are each other's twins, and like nothing else."""

    family: str
    ids: tuple[str, ...]  # Strangest first. These are users' text.
    periods: tuple[float, float] | None  # The shortest and the longest, in days.

    def is_same(self, other: "NewKind") -> bool:
        """Return whether the two are one kind, although a later model's sample may hold other stars of it."""
        if self.family == other.family and self.periods and other.periods:
            shortest, longest = zip(self.periods, other.periods, strict=True)
            if max(shortest) < _SAME_PERIODS * min(longest):
                return True
        return 2 * len(set(self.ids) & set(other.ids)) >= min(len(self.ids), len(other.ids))

"""A period that a search has found. It has no arrays, and a site stores it as it is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Proposed:
    period: float  # This and its error are in days, as last refined.
    period_error: float
    odds: float  # These are log odds, against no period.
    hump: float  # The frequency of one hump, in cycles a day. A binary's orbit has two.
    since: float  # The time of the last point from which it was first found.
    confirmed_at: float | None = None  # The time of its last point when it was confirmed.

    @property
    def is_confirmed(self) -> bool:
        return self.confirmed_at is not None

"""What the marks say of one batch."""

from typing import NamedTuple, Self

import numpy as np

from pcad_stream.formats.mark import Mark, Portrait
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.scoring.marks import Lineup, Marks, has_changed, portrait_in
from pcad_stream.scoring.verdicts import Verdicts
from pcad_stream.settings import Alerting


class Marked(NamedTuple):
    interest: Array  # NaN with no marks.
    alike: set[int]  # The rows of unmarked stars that are much like the interesting ones.
    quiet: set[int]  # Those that would alert, but are known or bogus, and have not changed since.
    changed: dict[int, Mark]  # Those that have.
    unportrayed: dict[int, Mark]

    @classmethod
    def of(cls, marks: Marks, verdicts: Verdicts, rule: Alerting) -> Self:
        if not marks.n_marked:
            return cls(np.full(len(verdicts.curves), np.nan), set(), set(), {}, {})
        stars = Lineup.of(verdicts)
        interest, is_like_marked = marks.opinion(stars)
        usable = np.flatnonzero(verdicts.prepared.usable).tolist()
        by_row = {row: mark for row in usable if (mark := marks.of(stars.keys[row]))}
        dull = [row for row in verdicts.alerting(rule) if row in by_row and by_row[row].mark != "interesting"]
        reasons = zip(dull, verdicts.take(dull).reasons(rule), strict=True)
        changed = {
            row: by_row[row] for row, why in reasons if has_changed(by_row[row], stars.traits[row], why.changed_at)
        }
        alike = set(np.flatnonzero(is_like_marked).tolist()) - by_row.keys()
        unportrayed = {row: mark for row, mark in by_row.items() if not mark.portrait}
        return cls(interest, alike, set(dull) - changed.keys(), changed, unportrayed)

    def portraits(self, verdicts: Verdicts, sent: list[int]) -> list[tuple[Mark, Portrait]]:
        """Return new portraits for the marked stars that had none, and for those whose change is being told, so that it
        is told once.
        """
        due = {row: mark for row, mark in self.unportrayed.items() if row not in self.changed}
        due |= {row: self.changed[row] for row in sent if row in self.changed}
        return [(mark, portrait_in(verdicts, row)) for row, mark in due.items()]

"""What needs all of a ranking's stars side by side: their interest, and those nearest to one of them."""

from functools import cached_property

import numpy as np

from pcad_stream.errors import UserError
from pcad_stream.formats.records import Score
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.scoring.marks import Lineup, Marks, set_interest
from pcad_stream.scoring.progress import Watcher
from pcad_stream.scoring.verdicts import Verdicts


class StarComparison:
    def __init__(self, labels: Labels | None = None) -> None:
        self._labels = labels or Labels()
        self._scores: list[Score] = []
        self._parts: list[Lineup] = []

    def add(self, verdicts: Verdicts, scores: list[Score]) -> None:
        self._labels.label_all(scores, verdicts.curves)
        self._scores += scores
        self._parts.append(Lineup.of(verdicts))

    def nearest(self, name: str, count: int, watcher: Watcher) -> list[tuple[Score, float]]:
        """Return the stars most like the named one, each with its distance. The star itself is not among them."""
        rows = [row for row, score in enumerate(self._scores) if score.id == name]
        scored = [row for row in rows if self._scores[row].status == "scored"]
        if not rows:
            raise UserError(f"there is no star {name!r} in the input; `pcad inspect` shows the ids")
        if not scored:
            raise UserError(f"{name!r} cannot be compared, since it is unscored: {self._scores[rows[0]].reason}")
        if len(scored) > 1:
            watcher.note(f"Using its curve in band {self._scores[scored[0]].band}. See --band.")
        distances = self._stars.distances_from(scored[0])
        if np.isfinite(distances).sum() == 1 and np.isfinite(self._stars.prior).sum() > 1:
            watcher.note("No other star has its band, so it is compared with those of every band.")
            distances = self._stars.distances_from(scored[0], any_band=True)
        distances[rows] = np.inf
        if not np.isfinite(distances).any():
            raise UserError(f"there is no other scored star to compare {name!r} with")
        order = np.argsort(distances, kind="stable")[:count].tolist()
        return [(self._scores[row], float(distances[row])) for row in order if np.isfinite(distances[row])]

    @cached_property
    def _stars(self) -> Lineup:
        return Lineup.join(self._parts)


def apply_marks(marks: Marks, scores: list[Score], stars: Lineup, watcher: Watcher) -> None:
    """Give each score its interest."""
    set_interest(scores, marks.opinion(stars).interest)
    if doubt := uncounted(marks, stars):
        watcher.note(f"pcad: warning: {doubt}")


def uncounted(marks: Marks, stars: Lineup) -> str | None:
    """Return what to tell a user whose marks name stars that were not scored, or None."""
    if absent := marks.absent_from(stars):
        share = f"{len(absent):,} of {marks.n_marked:,} marks"
        return f"{share} do not count, since no scored star has their id and band: {absent[0].id!r} is one"
    return None

"""Which of the stars like the marked ones alert: the most interesting, within a rate of their own."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array

_MOST_SAVED = 5.0  # Alerts that may go out together, if none was needed earlier.
_REMEMBERED = 20  # A star competes with those since about this many alerts ago.


class Choice(NamedTuple):
    """The lookalikes that one batch would alert on. It counts only once the batch is delivered."""

    chosen: list[int]
    stars: int
    interest: Array
    saved: float


class Lookalikes:
    def __init__(self, rate: float) -> None:
        self._rate, self._saved = rate, _MOST_SAVED
        self.forget()

    def forget(self) -> None:
        """Forget the earlier candidates, since other marks give another scale of interest."""
        self._stars = 0
        self._rivals, self._seen_at = np.empty(0), np.empty(0, int)

    def choose(self, stars: int, interest: Array) -> Choice:
        """Choose which candidates alert, from the `interest` of each and the number of `stars` scored."""
        allowed = self._saved + self._rate * stars if self._rate else 0
        # Without this, a common kind would spend the allowance on whichever of its stars came first.
        places = min(self._rate * self._stars, _REMEMBERED) + self._rate * stars + _MOST_SAVED
        best = np.argsort(-interest, kind="stable")[: int(allowed)].tolist()
        chosen = [row for ahead, row in enumerate(best) if ahead + (self._rivals > interest[row]).sum() < places]
        return Choice(chosen, stars, interest, min(allowed - len(chosen), _MOST_SAVED))

    def record(self, choice: Choice) -> None:
        self._stars += choice.stars
        self._saved = choice.saved
        rivals = np.concatenate([self._rivals, choice.interest])
        seen_at = np.concatenate([self._seen_at, np.full(len(choice.interest), self._stars)])
        is_recent = (self._stars - seen_at) * self._rate < _REMEMBERED * bool(self._rate)
        self._rivals, self._seen_at = rivals[is_recent], seen_at[is_recent]

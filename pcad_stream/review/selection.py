"""Which stars a page asks for, and in what order."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Literal

import msgspec
import numpy as np

from pcad_stream.formats.mark import Key, Kind, Mark
from pcad_stream.formats.records import seconds_of
from pcad_stream.judging.marks import Marks
from pcad_stream.judging.words import known_as
from pcad_stream.review.page import FEW_OF_A_FAMILY
from pcad_stream.review.star import Star
from pcad_stream.review.stars import Stars

MOST_SHOWN = 3000
_EVERY_STAR = "*"
_SORTS: dict[str, Callable[[Star], float | None]] = {
    "p_value": lambda star: star.score.p_value,
    "shape_p_value": lambda star: star.score.shape_p_value,
    "time_p_value": lambda star: star.score.time_p_value,
    "group": lambda star: star.group,
    "global_score": lambda star: star.score.global_score,
    "local_score": lambda star: star.score.local_score,
    "snr": lambda star: -star.snr,
    "period": lambda star: star.score.period,
    "amplitude": lambda star: star.score.amplitude and -star.score.amplitude,
}


class Query(msgspec.Struct, forbid_unknown_fields=True):
    search: str = ""
    cluster: str = ""
    reason: str = ""
    family: str = _EVERY_STAR  # Or a family's name; or "" for the first few of each.
    marked: Kind | Literal["", "none", "any"] = ""
    sort: str = "interest"
    like: Key | None = None
    count: Annotated[int, msgspec.Meta(ge=0, le=MOST_SHOWN)] = 60
    keep: list[Key] = []  # These lead the list as they are, so that no card in view moves.
    held: list[tuple[str | None, str, str]] = []  # The band, id and edition of each card that the page has.
    looked: float | None = None  # An alert is new if it was raised after this, in seconds since 1970.
    models: int | None = None  # How many the page's overview shows.


class Selection:
    """Of the stars and marks as they are now. Make another when either changes."""

    def __init__(self, stars: Stars, marks: Marks) -> None:
        self._stars, self._marks, self._lineup = stars.by_key, marks, stars.lineup()
        self.interest = dict(zip(self._lineup.keys, marks.opinion(self._lineup).interest.tolist(), strict=True))
        self.alerted = {key: seconds_of(star.alerted_at) for key, star in self._stars.items() if star.alerted_at}
        self.families = sorted({star.score.family for star in self._stars.values() if star.score.family})

    @cached_property
    def absent(self) -> list[Mark]:
        """The marks of stars that are not here: from other data, or of alerts before `--since`."""
        here = {*self._stars, *((None, name) for _, name in self._stars)}
        return [mark for mark in self._marks if mark.key not in here]

    def alerted_again(self, key: Key) -> bool:
        mark = self._marks.of(key) if key in self.alerted else None
        return mark is not None and self.alerted[key] > seconds_of(mark.marked_at)

    def new_since(self, looked: float | None) -> set[Key]:
        return set() if looked is None else {key for key, at in self.alerted.items() if at > looked}

    def matching(self, query: Query) -> tuple[list[Key], dict[Key, int]]:
        """The stars in order; and by the last that is shown of a family, how many more there are."""
        keys, text = self._order(query), query.search.strip().lower()
        if text or query.marked not in ("", "none"):  # These set the other filters aside.
            keys += [mark.key for mark in self.absent]
            return [key for key in keys if (text in self._text(key) if text else self._has(key, query.marked))], {}
        new = self.new_since(query.looked)
        keys = [key for key in keys if key == query.like or self._passes(query, key, new)]
        return (keys, {}) if query.family or query.like or query.reason == "new" else self._grouped(keys, new)

    def _order(self, query: Query) -> list[Key]:
        keys, stars = self._lineup.keys, self._stars.values()
        if query.like in self._stars and not query.search.strip():
            distances = self._lineup.distances_from(row := keys.index(query.like))
            distances[row] = -1
            return [keys[n] for n in np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]]
        if by := _SORTS.get(query.sort):
            first = np.array([by(star) for star in stars], float)
        else:  # A star that was marked dull and alerts again would otherwise come last.
            first = np.array([-2 if self.alerted_again(key) else -own for key, own in self.interest.items()])
        p_values = np.array([star.score.p_value for star in stars], float)
        return [keys[n] for n in np.lexsort([p_values, np.nan_to_num(first, nan=np.inf)])]

    def _text(self, key: Key) -> str:
        star, mark = self._stars.get(key), self._marks.of(key)
        return f"{key[1]} {mark.note if mark else ''} {f'{known_as(star.score)} {star.meta}' if star else ''}".lower()

    def _has(self, key: Key, kind: str) -> bool:
        entry = self._marks.entry_of(key)
        return entry is not None and kind in ("any", entry.mark)

    def _passes(self, query: Query, key: Key, new: set[Key]) -> bool:
        star = self._stars[key]
        if not star.is_scored or (query.marked and self._marks.of(key) and not self.alerted_again(key)):
            return False
        if query.family not in ("", _EVERY_STAR, star.score.family) or query.cluster not in ("", str(star.group)):
            return False
        return {"": True, "alert": star.alerted, "new": key in new}.get(query.reason, query.reason in star.why)

    def _grouped(self, keys: list[Key], new: set[Key]) -> tuple[list[Key], dict[Key, int]]:
        """A family that has a star marked interesting is shown whole, since the reader has asked for more like it."""
        members: dict[str | None, list[Key]] = {}
        for key in keys:
            if key not in new and not self.alerted_again(key):
                members.setdefault(self._stars[key].score.family, []).append(key)
        crowded = [own for family, own in members.items() if family not in self._whole and len(own) > FEW_OF_A_FAMILY]
        hidden = {key for own in crowded for key in own[FEW_OF_A_FAMILY:]}
        more = {own[FEW_OF_A_FAMILY - 1]: len(own) - FEW_OF_A_FAMILY for own in crowded}
        return [key for key in keys if key not in hidden], more

    @cached_property
    def _whole(self) -> set[str | None]:
        return {None, *(star.score.family for key, star in self._stars.items() if self._has(key, "interesting"))}

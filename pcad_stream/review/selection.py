"""Which stars a page asks for, and in what order."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Literal

import msgspec
import numpy as np

from pcad_stream.formats.mark import Key, Kind, Mark, as_columns
from pcad_stream.formats.records import LIKE_MARKED, seconds_of
from pcad_stream.method.likeness import distances
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.reporting.alert_text import known_as
from pcad_stream.review.cards import night_of
from pcad_stream.review.page import FEW_OF_A_FAMILY
from pcad_stream.review.star import ReviewedStar
from pcad_stream.review.stars import ReviewedStars
from pcad_stream.scoring.marks import Marks

MOST_SHOWN = 3000
_EVERY_STAR = "*"
_RISEN = 0.05  # In interest.
_SORTS: dict[str, Callable[[ReviewedStar], float | None]] = {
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
    brief: bool = False  # Only what a row of the list needs, and no cards.
    show: Literal["", "alerts", "new"] = ""
    night: str = ""  # The date on which it began.
    kind: str = ""
    region: tuple[float, float, float, float] | None = None  # The least and most period, and the same of amplitude.
    ids: set[str] | None = None
    seen: list[tuple[str | None, str, str]] = []  # The band, id and time of alerts that are no longer new.


class StarSelection:
    """The order and the filters of the stars and marks as they are now. Make another when either changes."""

    def __init__(self, stars: ReviewedStars, marks: Marks) -> None:
        self._stars, self._marks, self._lineup, self._kind_of = stars.by_key, marks, stars.lineup(), stars.kind_of
        opinion = marks.opinion(self._lineup).interest
        self.interest = dict(zip(self._lineup.keys, opinion.tolist(), strict=True))
        self._has_risen = dict(zip(self._lineup.keys, (opinion > self._lineup.prior + _RISEN).tolist(), strict=True))
        self.alerted = {key: seconds_of(star.alerted_at) for key, star in self._stars.items() if star.alerted_at}
        self.nights = {key: night_of(self._stars[key].alerted_at) for key in self.alerted}
        self.families = sorted({star.score.family for star in self._stars.values() if star.score.family})

    @cached_property
    def absent(self) -> list[Mark]:
        """The marks of stars that are not here: from other data, or of alerts before `--since`."""
        here = {*self._stars, *((None, name) for _, name in self._stars)}
        return [mark for mark in self._marks if mark.key not in here and (None, mark.id) not in self._stars]

    def alerted_again(self, key: Key) -> bool:
        mark = self._marks.of(key) if key in self.alerted else None
        return mark is not None and self.alerted[key] > seconds_of(mark.marked_at)

    def is_left(self, key: Key) -> bool:
        """Return whether the star has yet to be reviewed."""
        return not self._marks.of(key) or self.alerted_again(key)

    def new(self, query: Query) -> set[Key]:
        """Return the stars with new alerts. An alert is new until it has been seen, or its star marked."""
        if query.looked is None:
            return set()
        seen = {(band, name): seconds_of(at) for band, name, at in query.seen}
        return {
            key for key, at in self.alerted.items() if at > max(query.looked, seen.get(key, 0)) and self.is_left(key)
        }

    def likened_to(self, key: Key) -> str | None:
        """Return the id of the interesting star that an ordinary one is most like, if the marks have raised it."""
        star = self._stars.get(key)
        if not star or set(star.why) - {LIKE_MARKED} or not self._has_risen[key] or star.traits is None:
            return None
        names, traits = self._liked
        nearest = (names[row] for row in np.argsort(distances(traits, star.traits)))
        return None if self._marks.of(key) else next(nearest, None)

    @cached_property
    def _liked(self) -> tuple[list[str], Array]:
        """The ids and traits of the stars that are marked interesting."""
        here = {
            key[1]: star.traits for key, star in self._stars.items() if star.is_scored and self._has(key, "interesting")
        }
        portraits = {mark.id: mark.portrait for mark in self.absent if mark.mark == "interesting" and mark.portrait}
        return [*here, *portraits], np.vstack([*here.values(), as_columns(list(portraits.values())).traits()])  # type: ignore[list-item]

    def matching(self, query: Query) -> list[Key]:
        """Return all the stars of the list, in order."""
        keys, text = self._order(query), query.search.strip().lower()
        if self._sets_filters_aside(query):
            keys += [mark.key for mark in self.absent]
            keys = [key for key in keys if (text in self._text(key) if text else self._has(key, query.marked))]
        else:
            new = self.new(query)
            keys = [key for key in keys if key == query.like or self._passes(query, key, new)]
        return list(dict.fromkeys(query.keep[:MOST_SHOWN] + keys))

    def _sets_filters_aside(self, query: Query) -> bool:
        return bool(query.search.strip()) or query.marked not in ("", "none")

    def _order(self, query: Query) -> list[Key]:
        keys, stars = self._lineup.keys, self._stars.values()
        if query.like in self._stars and not query.search.strip():
            distances = self._lineup.distances_from(row := keys.index(query.like))
            distances[row] = -1
            return [keys[n] for n in np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]]
        if by := _SORTS.get(query.sort):
            first = np.array([by(star) for star in stars], float)
        else:  # A star that was marked dull and alerts again would otherwise come last.
            first = np.array([-2 if self.alerted_again(key) else -interest for key, interest in self.interest.items()])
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
        score, states = star.score, {"": True, "alert": star.alerted, "alerts": star.alerted, "new": key in new}
        if not (star.is_scored and states[query.show] and states.get(query.reason, query.reason in star.why)):
            return False
        if (query.marked and not self.is_left(key)) or (query.ids is not None and key[1] not in query.ids):
            return False
        if query.region:
            shortest, longest, least, most = query.region
            if not (shortest <= (score.period or np.nan) <= longest and least <= (score.amplitude or np.nan) <= most):
                return False
        wanted = (
            (query.cluster, str(star.group)),
            (query.night, self.nights.get(key)),
            (query.kind, self._kind_of(star)),
        )
        return query.family in ("", _EVERY_STAR, score.family) and all(
            asked in ("", actual) for asked, actual in wanted
        )

    def grouped(self, keys: list[Key], query: Query) -> tuple[list[Key], dict[Key, int]]:
        """Return the first few stars of each family, and by the last of those, how many more the family has.

        A family that has a star marked interesting is shown whole, since the reader has asked for more like it.
        """
        if (
            query.family
            or query.like
            or query.ids
            or "new" in (query.reason, query.show)
            or self._sets_filters_aside(query)
        ):
            return keys, {}
        members: dict[str | None, list[Key]] = {}
        for key in keys:
            if key in self._stars and not self._marks.of(key):
                members.setdefault(self._stars[key].score.family, []).append(key)
        crowded = [
            crowd for family, crowd in members.items() if family not in self._whole and len(crowd) > FEW_OF_A_FAMILY
        ]
        hidden = {key for crowd in crowded for key in crowd[FEW_OF_A_FAMILY:]} - set(query.keep)
        more = {crowd[FEW_OF_A_FAMILY - 1]: len(hidden.intersection(crowd)) for crowd in crowded}
        return [key for key in keys if key not in hidden], more

    @cached_property
    def _whole(self) -> set[str | None]:
        return {None, *(star.score.family for key, star in self._stars.items() if self._has(key, "interesting"))}

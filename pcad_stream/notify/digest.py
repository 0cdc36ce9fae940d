"""Which of the waiting alerts go out, when, and in how many messages."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pcad_stream import settings
from pcad_stream.formats.records import Alert, Score
from pcad_stream.formats.score_table import most_interesting_first, strangest_first
from pcad_stream.notify import text
from pcad_stream.scoring.families import KnownTypes, by_family, each_family_in_turn

_Paragraph = tuple[str, list[Alert]]  # With the alert that it is about, if any.
_DAY = 86_400
_MOST_KEPT = 500  # As many as any cap. Of the others only a few words are kept, which bounds a backlog's memory.
_MOST_PICTURES = 10  # In one message.


@dataclass
class Post:
    """One message to a chat room or a mailbox."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # The ids of the alerts that it counts.
    events: list[str] = field(default_factory=list)  # The ids of the instrument's events that it tells of.

    @property
    def text(self) -> str:
        return "\n\n".join(self.paragraphs)


class Waiting:
    def __init__(self, config: settings.Notify) -> None:
        self._config = config
        self._alerts: dict[str, Alert] = {}
        self._also_rans: dict[str, Score] = {}
        self._urgent: set[str] = set()
        self._oldest = float("inf")

    def __bool__(self) -> bool:
        return bool(self._alerts or self._also_rans)

    def __contains__(self, alert_id: str) -> bool:
        return alert_id in self._alerts or alert_id in self._also_rans

    def add(self, alert: Alert, sent_at: float) -> None:
        self._alerts[alert.alert_id], self._oldest = alert, min(self._oldest, sent_at)
        if (alert.p_value or 0) < self._config.urgent_p_value:
            self._urgent.add(alert.alert_id)
        if len(self._alerts) > 2 * _MOST_KEPT:
            for worse in each_family_in_turn(self._best_first(self._alerts.values()))[_MOST_KEPT:]:
                del self._alerts[worse.alert_id]
                brief = Score(
                    id=worse.id, status=worse.status, band=worse.band, family=worse.family, known_type=worse.known_type
                )
                self._also_rans[worse.alert_id] = brief

    def populations(self) -> set[str]:
        return {alert.population for alert in self._alerts.values()}

    def night_of(self, now: float) -> int:
        """Return the time at which the night of `now` began, in seconds since 1970."""
        return int(now - (now - 3600 * self._config.night_start_hour) % _DAY)

    def is_due(self, now: float) -> bool:
        return bool(self._urgent) or self._is_digest_due(now)

    def take(
        self, now: float, sent_tonight: int, longest_text: int, events: Mapping[str, str] | None = None
    ) -> list[Post]:
        """Return the messages for the urgent alerts, or else for a digest, and stop holding those alerts.

        A digest also tells of the `events`, which has the words for each by its id.
        """
        allowed = max(self._config.cap - sent_tonight, 0)
        if self._urgent:
            urgent = _one_a_star(self._best_first(self._alerts[n] for n in self._urgent & self._alerts.keys()))[
                :allowed
            ]
            self._urgent.clear()  # Any that the cap holds back are counted in the digest.
            for alert in urgent:
                del self._alerts[alert.alert_id]
            self._oldest = self._oldest if self else float("inf")
            return _posts(
                text.urgent_title(len(urgent)), [(text.entry(alert), [alert]) for alert in urgent], longest_text
            )
        in_turn = each_family_in_turn(_one_a_star(self._best_first(self._alerts.values())))
        best = in_turn[: min(self._config.digest_size, allowed)]
        paragraphs = _entries(best, [*self._alerts.values(), *self._also_rans.values()])
        left_out = sorted((self._alerts.keys() | self._also_rans.keys()) - {alert.alert_id for alert in best})
        self._alerts, self._also_rans, self._oldest = {}, {}, float("inf")
        ending = text.ending(len(left_out), self._config.cap if len(best) == allowed else None)
        paragraphs += [(words, []) for words in (*(events or {}).values(), ending) if words]
        posts = _posts(text.digest_title(len(best), len(left_out), now), paragraphs, longest_text)
        posts[-1].left_out, posts[-1].events = left_out, list(events or ())
        return posts

    def _is_digest_due(self, now: float) -> bool:
        """Return whether a digest is due.

        This goes by the clock and the alerts' times, so that no restart puts it off.
        """
        return self._oldest < now - (now - 3600 * self._config.night_start_hour) % self._config.digest_seconds

    def _best_first(self, alerts: Iterable[Alert]) -> list[Alert]:
        """Put the urgent alerts first, then the strangest and the most interesting in turn, so that neither crowds the
        other out.
        """
        strangest = strangest_first(alerts)
        place = {alert.alert_id: n for n, alert in enumerate(strangest)}
        for n, alert in enumerate(most_interesting_first(alert for alert in strangest if alert.interest is not None)):
            if alert.alert_id not in self._urgent:
                place[alert.alert_id] = min(place[alert.alert_id], n)
        return sorted(strangest, key=lambda alert: (alert.alert_id not in self._urgent, place[alert.alert_id]))


def _one_a_star(alerts: list[Alert]) -> list[Alert]:
    firsts: dict[tuple[str | None, str], Alert] = {}
    for alert in alerts:
        firsts.setdefault((alert.band, alert.id), alert)
    return list(firsts.values())


def _entries(chosen: list[Alert], waiting: list[Score]) -> list[_Paragraph]:
    """Return a paragraph for each chosen alert, family by family.

    The last of a family says how many more stars it has.
    """
    stars = {(score.band, score.id): score for score in [*waiting, *chosen]}.values()
    sizes, known_types = Counter(star.family for star in stars), KnownTypes.of(stars)
    paragraphs = []
    for members in by_family(chosen):
        for alert in members:
            more = sizes[alert.family] - len(members) if alert is members[-1] else 0
            paragraphs.append((text.entry(alert, more, known_types.resembled_by(alert)), [alert]))
    return paragraphs


def _posts(title: str, paragraphs: list[_Paragraph], longest_text: int) -> list[Post]:
    posts: list[Post] = []
    for paragraph, about in paragraphs:
        fits = posts and len(posts[-1].text) + 2 + len(paragraph) <= longest_text
        if not fits or len(posts[-1].alerts) + len(about) > _MOST_PICTURES:
            posts.append(Post(f"{title}, continued" if posts else title))
        posts[-1].paragraphs.append(paragraph[:longest_text])
        posts[-1].alerts += about
    return posts

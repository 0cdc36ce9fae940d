"""What `pcad search` does with a batch of ingest's requests: search, remember, and send on the confirmed stars."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np

from pcad_stream import settings
from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.dead_letters import DeadLetterCounter, decode_all, letter_for, post
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Handled, TryAgain
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.feeds.recognise import SURVEYS
from pcad_stream.formats import curve_message
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.formats.discovery import Discovery
from pcad_stream.formats.records import DeadLetter
from pcad_stream.ingest.curves import DueCurves, FollowedStar, topics_by_band
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.periods.confirming import followed
from pcad_stream.method.points.curve import Curve, with_points
from pcad_stream.method.points.series import nights_of
from pcad_stream.store.connection import Client
from pcad_stream.store.discoveries import Discoveries
from pcad_stream.store.history import Histories, Key
from pcad_stream.store.places import Place, Places
from pcad_stream.store.site_marks import SiteMarks
from pcad_stream.transport.base import Message

NAME = "search"  # This stands in for a population's name in the searcher's metrics.
_OUTCOMES = ("no_period", "candidate", "confirmed", "refined", "withdrawn", "repeated", "dead_lettered")


class SearcherSettings(NamedTuple):
    following: settings.Following
    populations: Mapping[str | None, str]  # The population of each band. Its marks may keep a star's period.
    dead_letters_topic: str
    period_range: tuple[float, float]  # In days.


class _Request(NamedTuple):
    message: Message
    curve: Curve  # The curve's times are finite and in order.


class _Followed(NamedTuple):
    """The result of one object's requests."""

    discovery: Discovery | None
    outcomes: list[str]
    letters: list[DeadLetter]


class _SurveyStores(NamedTuple):
    discoveries: Discoveries
    places: Places
    histories: Histories


class Searcher:
    """The handler of the search daemon's loop."""

    def __init__(self, client: Client, health: Health, config: SearcherSettings) -> None:
        self._health, self._config = health, config
        self._stores = {
            survey: _SurveyStores(
                Discoveries(client, survey),
                Places(client, survey, config.following),
                Histories(client, survey, config.following),
            )
            for survey in SURVEYS
        }
        self._redis, self._marks = RedisGuard(client, NAME, health), SiteMarks(client, config.populations)
        self._dead_letters = DeadLetterCounter(health.metrics)
        health.metrics.start_at_zero(metrics.SEARCHES, _OUTCOMES)

    def tend(self) -> bool:
        self._redis.tend()
        self._dead_letters.surge.check()
        return False

    def handle(self, messages: Sequence[Message]) -> Handled:
        requests: dict[str, dict[str, list[_Request]]] = defaultdict(lambda: defaultdict(list))
        curves, sound, letters = decode_all(messages, _requested)
        for message, curve in zip(sound, curves, strict=True):
            requests[curve.meta["survey"]][curve.id].append(_Request(message, curve))
        outcomes, due = Counter[str](), {}
        for survey, survey_requests in requests.items():
            if (handled := self._redis.attempt(partial(self._of_one_survey, survey, survey_requests), None)) is None:
                raise TryAgain
            results, due[survey] = handled
            outcomes.update(outcome for result in results for outcome in result.outcomes)
            letters += (letter for result in results for letter in result.letters)
        outputs = [message for curves in due.values() for message in curves.messages]
        outputs += [post(letter, self._config.dead_letters_topic) for letter in letters]
        return Handled(outputs, partial(self._delivered, due, outcomes, letters))

    def _of_one_survey(self, survey: str, requests: dict[str, list[_Request]]) -> tuple[list[_Followed], DueCurves]:
        """Run one survey's searches, store the results, and return them with the curves that are due.

        A batch that is read again searches nothing twice, but still sends the curves that are due.
        """
        stores, kept = self._stores[survey], self._marks.kept_periods()
        before = stores.discoveries.found(list(requests))
        results = list(in_parallel(lambda star: self._follow(before[star], requests[star], star in kept), requests))
        after = {star: result.discovery for star, result in zip(requests, results, strict=True) if result.discovery}
        confirmed = {star: discovery for star, discovery in after.items() if discovery.confirmed}
        # With a place, a star keeps its history and its marks if a catalogue comes to list it under another name.
        stores.places.keep(Place(star, discovery.ra, discovery.dec) for star, discovery in confirmed.items())
        stores.discoveries.record({star: discovery for star, discovery in after.items() if discovery != before[star]})
        return results, self._curves_of(survey, confirmed)

    def _follow(self, discovery: Discovery | None, requests: list[_Request], is_kept: bool) -> _Followed:
        outcomes, letters = [], []
        for message, curve in requests:
            try:
                outcome, discovery = self._after(discovery, curve, is_kept)
                outcomes.append(outcome)
            except (ValueError, ArithmeticError) as fault:  # One absurd curve must not stop every search for good.
                letters.append(letter_for(message, "invalid", f"it cannot be searched: {fault}"))
        return _Followed(discovery, outcomes, letters)

    def _after(self, before: Discovery | None, curve: Curve, is_kept: bool) -> tuple[str, Discovery]:
        """Search a curve, unless it holds nothing new. Returns the outcome and the object's updated record."""
        nights, until = int(nights_of(curve.time)[-1]) + 1, float(curve.time[-1])
        if before and until <= before.until and nights <= before.nights:
            return "repeated", before
        stored, nights_searched = (before.proposed, before.nights) if before else (None, 0)
        proposed = followed(stored, nights_searched, curve, self._config.period_range)
        until = max(until, before.until) if before else until
        after = Discovery(ra=curve.ra or 0.0, dec=curve.dec or 0.0, nights=nights, until=until, proposed=proposed)
        if not (before and before.confirmed):
            return "confirmed" if after.confirmed else "candidate" if proposed else "no_period", after
        if after.confirmed:
            return "refined", after
        if is_kept:  # An astronomer has vouched for the star, so it stays with the workers.
            return "refined", msgspec.structs.replace(after, proposed=stored)
        logs.info("period_withdrawn", id=curve.id, period=before.confirmed.period)
        return "withdrawn", after

    def _curves_of(self, survey: str, confirmed: Mapping[str, Discovery]) -> DueCurves:
        following = self._config.following
        due, bands = DueCurves(following, SURVEYS[survey]), list(topics_by_band(following, SURVEYS[survey]))
        keys = [Key(band, star) for star in confirmed for band in bands]
        histories = self._stores[survey].histories.read(keys)
        for star, discovery in confirmed.items():
            due.add(FollowedStar.discovered(star, discovery), histories, bands)
        return due

    def _delivered(self, due: dict[str, DueCurves], outcomes: Counter[str], letters: list[DeadLetter]) -> None:
        for survey, curves in due.items():
            histories = self._stores[survey].histories
            self._redis.attempt(partial(histories.mark_emitted, curves.histories), None)
        outcomes["dead_lettered"] = len(letters)
        for outcome, count in outcomes.items():
            self._health.metrics(metrics.SEARCHES, outcome).inc(count)
        self._dead_letters.count(outcomes.total(), letters)


def _requested(value: bytes | None) -> Curve:
    """Decode a request for a search into a curve whose times are finite and in order."""
    curve = curve_message.decode(value, period_required=False)
    survey = curve.meta.get("survey") if isinstance(curve.meta, dict) else None
    if not isinstance(survey, str) or survey not in SURVEYS or curve.ra is None or curve.dec is None:
        raise Malformed("invalid", "a request for a search needs ra, dec, and ztf or rubin as its meta's survey")
    time = np.asarray(() if curve.time is None else curve.time, float)
    rows = np.flatnonzero(np.isfinite(time))
    if not len(rows):
        raise Malformed("invalid", "a request for a search needs times")
    return with_points(curve, rows[np.argsort(time[rows], kind="stable")])

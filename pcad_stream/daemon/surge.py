"""Noticing that too large a share of recent messages is of one kind, and being loud about it."""

import time
from collections import deque
from collections.abc import Callable

from pcad_stream.daemon import logs, metrics

_WINDOW_SECONDS = 300
_LEAST_MESSAGES, _LONGEST_WINDOW = 1000, 3600  # While a slow stream flows, the window stretches to take in enough.
_LEAST_HITS = 50


class Surge:
    def __init__(
        self, record: metrics.Metrics, kind: str, share: float, hint: str, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._gauge = record(metrics.SURGE, kind)
        self._kind, self._share, self._hint, self._clock = kind, share, hint, clock
        self._seconds: deque[list[int]] = deque()  # The second, its messages, and its hits.
        self._active = False
        self._checked = -1

    def add(self, messages: int, hits: int) -> None:
        now = int(self._clock())
        if not self._seconds or self._seconds[-1][0] != now:
            self._seconds.append([now, 0, 0])
        self._seconds[-1][1] += messages
        self._seconds[-1][2] += hits

    def clear(self) -> None:
        self._seconds.clear()

    def is_on_with(self, messages: int, hits: int) -> bool:
        """Return whether there would be a surge once these messages and hits are added."""
        return self._stretch(messages, hits) is not None

    def check(self) -> None:
        if self._checked == (now := int(self._clock())):
            return
        self._checked = now
        self._forget(now)
        stretch = self._stretch(0, 0)
        if stretch and not self._active:
            logs.error(self._kind, count=stretch[1], of=stretch[0], hint=self._hint)
        elif self._active and not stretch:
            logs.info(f"{self._kind}_ended")
        self._active = stretch is not None
        self._gauge.set(self._active)

    def _forget(self, now: int) -> None:
        seconds = self._seconds
        if seconds and seconds[-1][0] < now - _WINDOW_SECONDS:
            seconds.clear()
        later = sum(messages for _, messages, _ in seconds)
        while seconds:
            later -= seconds[0][1]
            if now - seconds[0][0] <= (_WINDOW_SECONDS if later >= _LEAST_MESSAGES else _LONGEST_WINDOW):
                break
            seconds.popleft()

    def _stretch(self, messages: int, hits: int) -> tuple[int, int] | None:
        """Return the messages and hits of the shortest recent stretch that is a surge, or None.

        Any stretch up to now counts, so that a busy spell just before does not hide the start of a surge.
        """
        for _, more_messages, more_hits in [(0, 0, 0), *reversed(self._seconds)]:
            messages, hits = messages + more_messages, hits + more_hits
            if hits >= _LEAST_HITS and hits > self._share * messages:
                return messages, hits
        return None

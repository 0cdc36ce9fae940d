"""Noticing that too large a share of recent messages is of one kind, and being loud about it."""

import time
from collections import deque
from collections.abc import Callable

from pcad_stream.daemon import logs, metrics

_WINDOW_SECONDS = 300
_LEAST_HITS = 50


class Surge:
    def __init__(
        self, record: metrics.Metrics, kind: str, share: float, hint: str, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._gauge = record(metrics.SURGE, kind)
        self._kind, self._share, self._hint, self._clock = kind, share, hint, clock
        self._seconds: deque[list[int]] = deque()  # The second, its messages, and its hits.
        self._active = False

    def add(self, messages: int, hits: int) -> None:
        now = int(self._clock())
        if not self._seconds or self._seconds[-1][0] != now:
            self._seconds.append([now, 0, 0])
        self._seconds[-1][1] += messages
        self._seconds[-1][2] += hits

    def check(self) -> None:
        while self._seconds and self._seconds[0][0] < self._clock() - _WINDOW_SECONDS:
            self._seconds.popleft()
        # Any stretch up to now counts, so that a busy spell just before does not hide the start of a surge.
        messages = hits = 0
        active = False
        for _, more_messages, more_hits in reversed(self._seconds):
            messages, hits = messages + more_messages, hits + more_hits
            if active := hits >= _LEAST_HITS and hits > self._share * messages:
                break
        if active and not self._active:
            logs.error(self._kind, count=hits, of=messages, hint=self._hint)
        elif self._active and not active:
            logs.info(f"{self._kind}_ended")
        self._active = active
        self._gauge.set(active)

"""The consumer loop of every daemon.

It keeps nothing between batches: whatever fails is read again from the last commit.
"""

import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from pcad_stream.daemon import metrics
from pcad_stream.daemon.health import Health
from pcad_stream.errors import Unavailable
from pcad_stream.transport.base import Message, Outgoing, Transport

_POLL_SECONDS = 0.25
_LAG_SECONDS = 3.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0


class Handled(NamedTuple):
    outputs: list[Outgoing]
    on_delivery: Callable[[], None]


class TryAgain(Exception):
    """The handler cannot take this batch now."""


class Handler(Protocol):
    def tend(self) -> bool:
        """Do any upkeep that is due. True asks for all that is uncommitted to be read again."""

    def handle(self, messages: Sequence[Message]) -> Handled | None:
        """Handle a batch, and return what to deliver. If None is returned, the loop moves on without committing."""


class Loop:
    def __init__(self, transport: Transport, handler: Handler, health: Health, batch_size: int) -> None:
        self._transport, self._handler, self._health, self._batch_size = transport, handler, health, batch_size
        self._lag, self._lag_due = 0, 0.0
        self._delivery_fault: str | None = None
        health.lacks("kafka", "joining the consumer group")

    def run(self, stop: threading.Event) -> None:
        """Handle batches until `stop` is set. The batch in hand is finished and committed first."""
        pause = _FIRST_PAUSE
        while not stop.is_set():
            try:
                self.turn()
                pause = _FIRST_PAUSE
                continue
            except Unavailable as fault:
                self._health.dependency("kafka", str(fault))
            except TryAgain:
                self._transport.rewind()
            stop.wait(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def turn(self) -> int:
        """Handle one batch, and return its size."""
        self._health.beat()
        if self._handler.tend():
            self._transport.rewind()
        self._watch_lag()
        messages = self._transport.poll(self._batch_size, _POLL_SECONDS)
        if len(messages) > self._lag:  # Or a slow batch would leave the gauge at its last, lower reading.
            self._show_lag(len(messages))
        if messages and (handled := self._handler.handle(messages)):
            self._deliver(messages, handled)
        return len(messages)

    def _deliver(self, messages: Sequence[Message], handled: Handled) -> None:
        started = time.perf_counter()
        try:
            self._transport.deliver(handled.outputs)
        except Unavailable as fault:
            self._delivery_fault = str(fault)
            raise
        if self._delivery_fault:
            self._delivery_fault, self._lag_due = None, 0
        record = self._health.metrics
        record(metrics.STAGE, "deliver").observe(time.perf_counter() - started)
        if (oldest := min(message.timestamp for message in messages)) > 0:
            record(metrics.LATENCY).observe(max(time.time() - oldest / 1000, 0))
        handled.on_delivery()

    def _show_lag(self, lag: int) -> None:
        self._lag = lag
        self._health.metrics(metrics.LAG).set(lag)

    def _watch_lag(self) -> None:
        """Measure the lag when that is due. When there is nothing to read, this is the only sign that Kafka is gone."""
        if time.monotonic() < self._lag_due:
            return
        try:
            lag = self._transport.lag()
        except Unavailable as fault:
            self._health.dependency("kafka", str(fault))
            lag = None
        self._lag_due = time.monotonic() + (_POLL_SECONDS if lag is None else _LAG_SECONDS)
        if lag is not None:
            self._show_lag(lag)
            self._delivery_fault = self._delivery_fault if lag else None
            self._health.dependency("kafka", self._delivery_fault)

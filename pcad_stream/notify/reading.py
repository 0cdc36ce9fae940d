"""How the notifier reads its topic. Alerts wait in memory for their digest, and are committed only after it."""

import time
from collections.abc import Callable

from pcad_stream import settings
from pcad_stream.notify.notifier import Notifier
from pcad_stream.transport.base import Loss, Message
from pcad_stream.transport.kafka.group import KafkaTransport
from pcad_stream.transport.kafka.sender import Sender


class NotifierTransport(KafkaTransport):
    def __init__(
        self,
        notifier: Notifier,
        config: settings.Kafka,
        consuming: settings.Consuming,
        group: str,
        topic: str,
        on_loss: Callable[[Loss], None],
    ) -> None:
        super().__init__(config, Sender(config), consuming, group, [topic], on_loss)
        self._notifier = notifier

    def poll(self, limit: int, timeout: float) -> list[Message]:
        if self._notifier.owes_nothing:
            self.deliver([])
        elif self._notifier.is_finishing:  # One more alert would put the commit off until the next digest, and so on.
            time.sleep(timeout)
            return []
        return super().poll(limit, timeout)

    def lag(self) -> int:
        """Return the lag.

        Alerts that wait for their digest are not counted, unless something keeps it from going out.
        """
        uncommitted = super().lag()
        if self._notifier.is_held_up:
            return uncommitted
        in_hand = sum(read.offset - self._offsets.offset(partition) for partition, read in self._polled.items())
        return max(uncommitted - in_hand, 0)

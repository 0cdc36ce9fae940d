"""Being loud about input that Kafka deleted before it was handled."""

from pcad_stream.daemon import logs, metrics
from pcad_stream.transport.base import Loss


class LossCounter:
    def __init__(self, record: metrics.Metrics) -> None:
        self._lost = record(metrics.LOST)

    def __call__(self, loss: Loss) -> None:
        count = loss.end - loss.start
        self._lost.inc(count)
        logs.error(
            "messages_lost",
            count=count,
            topic=loss.topic,
            partition=loss.partition,
            first_offset=loss.start,
            last_offset=loss.end - 1,
            cause=loss.cause,
        )

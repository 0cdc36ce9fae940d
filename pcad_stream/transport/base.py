"""What the loop needs of a transport. `tests/support/transport_contract.py` holds every transport to it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol


class Message(Protocol):
    @property
    def topic(self) -> str: ...
    @property
    def partition(self) -> int: ...
    @property
    def offset(self) -> int: ...
    @property
    def timestamp(self) -> int: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...


class Outgoing(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    if_too_large: bytes | None = None  # Sent instead if the topic refuses the value for its size.


class Loss(NamedTuple):
    """Input that Kafka no longer has, and that nobody handled: the offsets from `start` up to `end`."""

    topic: str
    partition: int
    start: int
    end: int
    cause: str


class Transport(Protocol):
    """Any method may raise `Unavailable`."""

    def poll(self, limit: int, timeout: float) -> Sequence[Message]: ...

    def deliver(self, outputs: Sequence[Outgoing]) -> None:
        """Have the outputs acknowledged, and only then commit all that was polled. A failure rewinds."""

    def rewind(self) -> None:
        """Make the next poll start again from the committed offsets."""

    def lag(self) -> int:
        """Return how many messages in this member's partitions are not yet handled, whether polled or not."""

    def close(self) -> None: ...

"""Making kafka-python cheap for messages the size of a survey's alerts.

Left alone, it takes a fetch from the socket 4 kB at a time and copies it ten times, each time into memory that the
allocator has just given back to the system. That costs more than all that ingest then does with the alerts.
"""

import ctypes
import platform
from contextlib import suppress
from typing import Any

from kafka.net.transport import KafkaTCPTransport
from kafka.protocol.frame import KafkaBytes

_CHUNK_BYTES = 4 * 2**20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From malloc.h.
_receive_slowly = KafkaTCPTransport._sock_recv


def expect_large_messages() -> None:
    """Patch kafka-python and tune glibc's allocator, for the whole process."""
    KafkaTCPTransport._sock_recv = _receive  # A TLS connection has its own method, which is left alone.
    KafkaBytes.read, KafkaBytes.write = _read, _write
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 16 * 2**20)
        libc.mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)


def _receive(transport: Any) -> tuple[bytes, Exception | None]:
    with suppress(OSError):
        if data := transport._sock.recv(_CHUNK_BYTES):
            return data, None
    return _receive_slowly(transport)  # The original method deals with a closed or broken connection.


def _read(frame: Any, size: int | None = None) -> bytes:
    start = frame._idx
    frame._idx = len(frame) if size is None else min(start + size, len(frame))
    return bytes(memoryview(frame)[start : frame._idx])


def _write(frame: Any, data: bytes) -> None:
    start = frame._idx
    frame._idx += len(data)
    memoryview(frame)[start : frame._idx] = data

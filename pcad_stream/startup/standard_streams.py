"""Standard output and error that may be closed, full, left by their reader, or in any locale."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO


class _Guarded:
    """A stream that hands its first fault to `on_fault`, and then takes all and keeps nothing."""

    def __init__(self, stream: TextIO, on_fault: Callable[[OSError], None]) -> None:
        self._stream, self._on_fault = stream, on_fault

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._try(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self._on_fault(error)


@contextmanager
def guarded_streams(program: str) -> Iterator[None]:
    """Guard both streams.

    Losing standard error stops no work. Losing the output does, so a command writes its files first.
    """

    def end(error: OSError) -> None:
        sys.exit(0 if isinstance(error, BrokenPipeError) else f"{program}: error: standard output: {error.strerror}")

    _open_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):  # What is piped is data, which we write in UTF-8 wherever it goes.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    output: Any = _Guarded(sys.stdout, end)
    remarks: Any = _Guarded(sys.stderr, lambda _: None)
    with redirect_stdout(output), redirect_stderr(remarks):
        yield
        output.flush()


def _open_closed_streams() -> None:
    """Open the null device for each closed stream, or the next file opened would take its number and a library's
    output.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", errors="backslashreplace"))  # noqa: SIM115

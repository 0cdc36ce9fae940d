"""Structured logs: one JSON object a line on standard error, for events and never for curves."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import partial
from typing import Any

_logger = logging.getLogger("pcad")
_logger.addHandler(logging.NullHandler())
_population: ContextVar[str | None] = ContextVar("population", default=None)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    _logger.handlers = [handler]
    _logger.setLevel(level.upper())
    _logger.propagate = False


@contextmanager
def about(population: str) -> Iterator[None]:
    """Name the population in this thread's events, since a process may serve several."""
    token = _population.set(population)
    try:
        yield
    finally:
        _population.reset(token)


def _log(level: int, event: str, exc_info: bool = False, **fields: Any) -> None:
    if population := _population.get():
        fields["population"] = population
    _logger.log(level, event, exc_info=exc_info, extra={"fields": fields})


info = partial(_log, logging.INFO)
warning = partial(_log, logging.WARNING)
error = partial(_log, logging.ERROR)

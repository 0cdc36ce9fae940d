"""The few fields that are wanted of an alert's many records, as a table of numbers. NaN is a missing value."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcad_stream.feeds import values
from pcad_stream.feeds.values import Record
from pcad_stream.method.numerics.arrays import Array

FIRST_MJD, LAST_MJD = 15_020, 88_069  # These are the years 1900 and 2100.
_FAINTEST = 40
_LARGEST_ERROR = 98  # In magnitudes. 99 and 100 stand for none.


class Number(NamedTuple):
    """A numeric column. `zero` is subtracted, and the value is missing unless it is then between the bounds."""

    name: str
    above: float = -math.inf
    below: float = math.inf
    zero: float = 0.0

    def read(self, record: Record, name: str) -> float:
        value = values.number(record, name)
        return value - self.zero if value is not None and self.above < value - self.zero < self.below else math.nan


class Coded(NamedTuple):
    """A column of flags or letters, which `read` turns into numbers.

    `read` must treat all texts of more than one letter alike, or refuse them.
    """

    name: str
    read: Callable[[Record, str], float]


def magnitude(name: str) -> Number:
    return Number(name, 0, _FAINTEST)


def magnitude_error(name: str) -> Number:
    return Number(name, 0, _LARGEST_ERROR)


def flux_error(name: str) -> Number:
    return Number(name, 0)


def mjd(name: str, zero: float = 0.0) -> Number:
    return Number(name, FIRST_MJD, LAST_MJD, zero)


def _letter(record: Record, name: str) -> int:
    text = values.text(record, name)
    if text and len(text) > 1:
        raise values.unknown(name, text)
    return ord(text) if text else 0


BAND = Coded("band", _letter)


@dataclass(frozen=True, eq=False)
class WantedFields:
    """The fields to read from an alert, as a table with a row for each record.

    The first row is the alert's own detection, from the field that `detection` names, if any. The records in the
    fields that `histories` names come after it.
    """

    detection: str | None
    histories: tuple[str, ...]
    columns: tuple[Number | Coded, ...]

    @cached_property
    def parts(self) -> tuple[str, ...]:
        return (self.detection, *self.histories) if self.detection else self.histories

    @cached_property
    def dtype(self) -> np.dtype:
        """The type of a row: a float for each column, and then `part`, the index in `parts` of the row's origin."""
        return np.dtype([(name, float) for name in (*(column.name for column in self.columns), "part")])

    def table_of(self, alert: Record) -> Array:
        """Return the table of an alert that is already decoded."""
        rows = [
            (*(column.read(record, column.name) for column in self.columns), number)
            for number, part in enumerate(self.parts)
            for record in self._records(alert, part)
        ]
        return np.array(rows, self.dtype)

    def _records(self, alert: Record, part: str) -> Iterator[Record]:
        return iter([alert[part]]) if part == self.detection else values.history(alert, part)

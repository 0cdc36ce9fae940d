"""What the compiled walk needs to know of a schema, and of the columns that are wanted."""

from collections.abc import Collection
from functools import cache
from typing import Any

import fastavro
import numpy as np

from pcad_stream.feeds import avro_scan as walk
from pcad_stream.feeds.columns import Number, WantedFields
from pcad_stream.feeds.values import SENTINELS
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.method.numerics.arrays import Array

_PLAIN_KINDS = {
    "null": walk.NULL,
    "boolean": walk.BOOLEAN,
    "int": walk.INTEGER,
    "long": walk.INTEGER,
    "float": walk.FLOAT,
    "double": walk.DOUBLE,
    "string": walk.STRING,
    "bytes": walk.BYTES,
}
_KINDS = _PLAIN_KINDS | {"record": walk.RECORD, "array": walk.ARRAY}
_SENTINELS = np.array(sorted(SENTINELS), float)
_FIRST_ROWS = 64


class ScanPlan:
    def __init__(self, definition: Any, selection: WantedFields) -> None:
        self._named: dict[str, Any] = {}
        parsed: Any = fastavro.parse_schema(definition, self._named)
        self._selection, self._rules = selection, _rules(selection)
        self._columns = {column.name: number for number, column in enumerate(selection.columns)}
        self._own_fields, self._rows = len(parsed["fields"]), _FIRST_ROWS
        self._inner: list[tuple[int, ...]] = []
        own = [self._own_field(field) for field in parsed["fields"]]
        self._fields = np.array(own + self._inner, walk.FIELD)
        parts = [field["name"] for field in parsed["fields"] if field["name"] in selection.parts]
        self._is_in_order = parts == sorted(parts, key=selection.parts.index)

    def table(self, data: bytes, start: int) -> Array | None:
        """None if the walk gave up."""
        cells = np.empty((self._rows, len(self._rules) + 1))
        packet = np.frombuffer(data, np.uint8)
        rows = walk.scan(packet, start, self._fields, self._own_fields, self._rules, _SENTINELS, cells)
        if rows < 0:
            return None
        if rows >= len(cells):  # The last row is scratch.
            self._rows = 2 * rows
            return self.table(data, start)
        table = np.frombuffer(cells, self._selection.dtype, rows)
        return table if self._is_in_order else table[np.argsort(table["part"], kind="stable")]

    def _own_field(self, field: Any) -> tuple[int, ...]:
        name, selection = field["name"], self._selection
        if name not in selection.parts:
            return self._field(field["type"], _KINDS, walk.UNWANTED, is_read=False)
        allowed = ("record",) if name == selection.own else ("array", "null")
        return self._field(field["type"], allowed, selection.parts.index(name), is_read=True)

    def _field(self, type_: Any, allowed: Collection[str], wanted_as: int, is_read: bool) -> tuple[int, ...]:
        """A row of `FIELD`. Those of what it holds are added to the plan first."""
        kinds = [walk.OTHER, walk.OTHER]
        held: list[tuple[int, ...]] = []
        for number, branch in enumerate(map(self._resolved, type_[:2] if isinstance(type_, list) else [type_])):
            name = branch["type"]
            is_second_holder = kinds[0] in (walk.RECORD, walk.ARRAY) and name not in _PLAIN_KINDS
            if name not in allowed or "logicalType" in branch or is_second_holder:
                continue
            kinds[number] = _KINDS[name]
            if name == "record":
                held = [self._plain_field(field, is_read) for field in branch["fields"]]
            elif name == "array":
                held = [self._field(branch["items"], ("record", "null"), walk.UNWANTED, is_read)]
        start = self._own_fields + len(self._inner)
        self._inner += held
        return isinstance(type_, list), *kinds, wanted_as, start, start + len(held)

    def _plain_field(self, field: Any, is_read: bool) -> tuple[int, ...]:
        column = self._columns.get(field["name"], walk.UNWANTED) if is_read else walk.UNWANTED
        return self._field(field["type"], _PLAIN_KINDS, column, is_read)

    def _resolved(self, type_: Any) -> Any:
        if isinstance(type_, dict):
            return type_
        return self._named.get(type_, {"type": type_}) if isinstance(type_, str) else {"type": "union"}


@cache
def _rules(selection: WantedFields) -> Array:
    """What is not a number means whatever the column's own reader makes of it."""
    examples: dict[int, object] = {letter: chr(letter) for letter in range(walk.LETTERS)}
    examples |= {walk.NO_TEXT: "", walk.LONGER_TEXT: "??", walk.FALSE: False, walk.TRUE: True, walk.ABSENT: None}
    rules = np.zeros((len(selection.columns), walk.RULES))
    for own, column in zip(rules, selection.columns, strict=True):
        for place, example in examples.items():
            try:
                own[place] = column.read({column.name: example}, column.name)
            except Malformed:
                own[place] = walk.REFUSED
        if isinstance(column, Number):
            own[[walk.TAKES_NUMBERS, walk.ABOVE, walk.BELOW, walk.ZERO]] = True, column.above, column.below, column.zero
    return rules

"""Turning a schema and the wanted columns into the arrays that guide the compiled walk of `avro_scan`."""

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
        self._top_field_count, self._rows = len(parsed["fields"]), _FIRST_ROWS
        self._inner: list[tuple[int, ...]] = []
        top_fields = [self._top_field(field) for field in parsed["fields"]]
        self._fields = np.array(top_fields + self._inner, walk.FIELD)
        parts = [field["name"] for field in parsed["fields"] if field["name"] in selection.parts]
        self._is_in_order = parts == sorted(parts, key=selection.parts.index)

    def table(self, data: bytes, start: int) -> Array | None:
        """Return the table of the packet that begins at byte `start`, or None if the walk gave up."""
        cells = np.empty((self._rows, len(self._rules) + 1))
        packet = np.frombuffer(data, np.uint8)
        rows = walk.scan(packet, start, self._fields, self._top_field_count, self._rules, _SENTINELS, cells)
        if rows < 0:
            return None
        if rows >= len(cells):  # The last row is scratch.
            self._rows = 2 * rows
            return self.table(data, start)
        table = np.frombuffer(cells, self._selection.dtype, rows)
        return table if self._is_in_order else table[np.argsort(table["part"], kind="stable")]

    def _top_field(self, field: Any) -> tuple[int, ...]:
        name, selection = field["name"], self._selection
        if name not in selection.parts:
            return self._field(field["type"], _KINDS, walk.UNWANTED, is_read=False)
        allowed = ("record",) if name == selection.detection else ("array", "null")
        return self._field(field["type"], allowed, selection.parts.index(name), is_read=True)

    def _field(self, type_: Any, allowed: Collection[str], wanted_as: int, is_read: bool) -> tuple[int, ...]:
        """Return the field as a row of `FIELD`, after adding the rows of any fields inside it to the plan."""
        kinds = [walk.OTHER, walk.OTHER]
        inner_fields: list[tuple[int, ...]] = []
        for number, branch in enumerate(map(self._resolved, type_[:2] if isinstance(type_, list) else [type_])):
            name = branch["type"]
            is_second_holder = kinds[0] in (walk.RECORD, walk.ARRAY) and name not in _PLAIN_KINDS
            if name not in allowed or "logicalType" in branch or is_second_holder:
                continue
            kinds[number] = _KINDS[name]
            if name == "record":
                inner_fields = [self._plain_field(field, is_read) for field in branch["fields"]]
            elif name == "array":
                inner_fields = [self._field(branch["items"], ("record", "null"), walk.UNWANTED, is_read)]
        start = self._top_field_count + len(self._inner)
        self._inner += inner_fields
        return isinstance(type_, list), *kinds, wanted_as, start, start + len(inner_fields)

    def _plain_field(self, field: Any, is_read: bool) -> tuple[int, ...]:
        column = self._columns.get(field["name"], walk.UNWANTED) if is_read else walk.UNWANTED
        return self._field(field["type"], _PLAIN_KINDS, column, is_read)

    def _resolved(self, type_: Any) -> Any:
        if isinstance(type_, dict):
            return type_
        return self._named.get(type_, {"type": type_}) if isinstance(type_, str) else {"type": "union"}


@cache
def _rules(selection: WantedFields) -> Array:
    """Return the rules of the walk, (columns, RULES). Each column's reader decides what a non-number means."""
    examples: dict[int, object] = {letter: chr(letter) for letter in range(walk.LETTERS)}
    examples |= {walk.NO_TEXT: "", walk.LONGER_TEXT: "??", walk.FALSE: False, walk.TRUE: True, walk.ABSENT: None}
    rules = np.zeros((len(selection.columns), walk.RULES))
    for row, column in zip(rules, selection.columns, strict=True):
        for index, example in examples.items():
            try:
                row[index] = column.read({column.name: example}, column.name)
            except Malformed:
                row[index] = walk.REFUSED
        if isinstance(column, Number):
            row[[walk.TAKES_NUMBERS, walk.ABOVE, walk.BELOW, walk.ZERO]] = True, column.above, column.below, column.zero
    return rules

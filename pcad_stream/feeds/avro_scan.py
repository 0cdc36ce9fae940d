"""Walking through bare Avro in compiled code, and keeping only a few columns. Most of an alert is its long history.

The walk knows fields that are plain values, flat records, or arrays of flat records, any of which may be null. It gives
up at anything else, and at any byte that is not as a usual writer would put it. fastavro then reads the packet, so the
walk never decides that one is damaged.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled

OTHER, NULL, BOOLEAN, INTEGER, FLOAT, DOUBLE, STRING, BYTES, RECORD, ARRAY = range(10)
UNWANTED = -1
FIELD = np.dtype(
    [
        ("is_union", "i8"),
        ("kind", "i8"),
        ("second_kind", "i8"),  # The kind of a union's second branch.
        ("wanted_as", "i8"),  # The number of a column or, for a top-level field of the alert, of a part.
        ("start", "i8"),  # A record's fields, or an array's item, are the fields from `start` up to `stop`.
        ("stop", "i8"),
    ]
)

# A column's rules are a row of numbers. They begin with the meaning of each ASCII letter, and of these other values.
LETTERS = 128
NO_TEXT, LONGER_TEXT, FALSE, TRUE, ABSENT = range(LETTERS, LETTERS + 5)
TAKES_NUMBERS, ABOVE, BELOW, ZERO = range(ABSENT + 1, ABSENT + 5)
RULES = ZERO + 1
REFUSED = np.inf

_LOST = 2**62  # The offset of a walk that has given up. It is past the end of any packet, so nothing more is read.
_LOW_63_BITS = 2**63 - 1

# The steps of the walk allocate nothing, and counting references to their arrays would take most of the time.
_step = register_jitable(_nrt=False, forceinline=True, no_cfunc_wrapper=True)


@compiled()
def scan(data: Array, at: int, fields: Array, top_count: int, rules: Array, sentinels: Array, cells: Array) -> int:
    """Fill `cells`, (rows, columns + 1), from the packet that begins at byte `at`. The last column is the part.

    `fields` is an array of `FIELD`, whose first `top_count` are the alert's top-level fields. Returns how many rows the
    packet has, which may be more than fit, or -1 on giving up.
    """
    rows = 0
    for number in range(top_count):
        field = fields[number]
        kind, after = _kind(data, at, field)
        if kind != RECORD and kind != ARRAY:
            at = _value(data, after, kind)
            continue
        item = field if kind == RECORD else fields[field["start"]]
        left = 1 if kind == RECORD else 0  # The items that are left in this block of the array.
        at = at if kind == RECORD else after
        while at < _LOST:
            if left == 0 and kind == ARRAY:
                left, at = _integer(data, at)
            if left <= 0:
                at = at if left == 0 else _LOST
                break
            left -= 1
            item_kind, after = _kind(data, at, item)
            if item_kind == RECORD:
                row = min(rows, len(cells) - 1)
                after = _record(data, after, fields, item["start"], item["stop"], rules, sentinels, cells, row)
                cells[row, -1] = field["wanted_as"]
                rows += field["wanted_as"] != UNWANTED
            # Items of no size could be counted for ever.
            at = after if after > at and item_kind in (RECORD, NULL) else _LOST
    return rows if at < _LOST else -1


@_step
def _record(
    data: Array, at: int, fields: Array, start: int, stop: int, rules: Array, sentinels: Array, cells: Array, row: int
) -> int:
    """Read a flat record into one row of `cells`, and return the offset at which it ends."""
    for column in range(len(rules)):
        cells[row, column] = rules[column, ABSENT]
    for number in range(start, stop):
        field = fields[number]
        kind, begin = _kind(data, at, field)
        at = _value(data, begin, kind)
        if field["wanted_as"] != UNWANTED and at < _LOST:
            cell = _meaning(data, begin, at, kind, rules, field["wanted_as"], sentinels)
            cells[row, field["wanted_as"]] = cell
            at = _LOST if cell == REFUSED else at
    return at


@_step
def _kind(data: Array, at: int, field: np.void) -> tuple[int, int]:
    """Return the kind of value that the field holds in this packet, and the offset at which that value begins."""
    if not field["is_union"]:
        return field["kind"], at
    branch = data[at] if at < len(data) else 1
    if branch == 0:
        return field["kind"], at + 1
    return (field["second_kind"], at + 1) if branch == 2 else (OTHER, _LOST)


@_step
def _value(data: Array, at: int, kind: int) -> int:
    """Return the offset at which a plain value ends. Unless that is `_LOST`, the value is wholly inside the packet."""
    end = _LOST
    if kind == FLOAT:
        end = at + 4
    elif kind == NULL:
        end = at
    elif kind == DOUBLE:
        end = at + 8
    elif kind == BOOLEAN:
        end = at + 1
    elif kind == INTEGER:
        end = _integer(data, at)[1]
    elif kind in (STRING, BYTES):
        size, begin = _integer(data, at)
        if 0 <= size <= len(data) - begin:
            end = begin + size
            for offset in range(begin, end if kind == STRING else begin):
                end = end if data[offset] < LETTERS else _LOST
    return end if end <= len(data) else _LOST


@_step
def _integer(data: Array, at: int) -> tuple[int, int]:
    """Return the value of a zigzag-encoded integer, and the offset at which it ends."""
    zigzag: Any = 0
    for count in range(min(10, len(data) - at)):
        byte = np.int64(data[at + count])
        zigzag |= (byte & 0x7F) << (7 * count)
        if byte < (0x80 if count < 9 else 2):
            return ((zigzag >> 1) & _LOW_63_BITS) ^ -(zigzag & 1), at + count + 1
    return 0, _LOST


@_step
def _meaning(data: Array, at: int, end: int, kind: int, rules: Array, column: int, sentinels: Array) -> float:
    """Return the number that the column's rules give to a value, or `REFUSED` if they do not accept it."""
    if kind == NULL:
        return rules[column, ABSENT]
    if kind == BOOLEAN:
        return rules[column, TRUE if data[at] else FALSE]
    if kind == STRING:
        size = _integer(data, at)[0]
        return rules[column, np.int64(data[end - 1]) if size == 1 else LONGER_TEXT if size else NO_TEXT]
    if kind == BYTES or not rules[column, TAKES_NUMBERS]:
        return REFUSED
    number = _number(data, at, end, kind)
    for index in range(len(sentinels)):
        if number == sentinels[index]:
            return np.nan
    number -= rules[column, ZERO]
    return number if rules[column, ABOVE] < number < rules[column, BELOW] else np.nan


@_step
def _number(data: Array, at: int, end: int, kind: int) -> float:
    if kind == INTEGER:
        return float(_integer(data, at)[0])
    bits: Any = 0
    for count in range(end - at):
        bits |= np.int64(data[at + count]) << (8 * count)
    return float(np.int32(bits).view(np.float32)) if kind == FLOAT else np.int64(bits).view(np.float64)

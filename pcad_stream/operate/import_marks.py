"""Adding marks to a live population. A mark steers the search only once it has its star's portrait."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

import msgspec
import numpy as np

from pcad_stream.formats.mark import Key, Mark, Portrait
from pcad_stream.formats.records import Alert
from pcad_stream.judging.marks import portrait_in
from pcad_stream.judging.scoring import Verdicts


def merged(new: Iterable[Mark], old: Iterable[Mark]) -> list[Mark]:
    """The new marks, with any note and portrait that they lack from the old."""
    earlier, now = {mark.key: mark for mark in old}, datetime.now(UTC).isoformat(timespec="seconds")
    marks = {}
    for mark in new:
        before = earlier.get(mark.key, mark)
        kept = {"note": mark.note or before.note, "portrait": mark.portrait or before.portrait}
        marks[mark.key] = msgspec.structs.replace(mark, marked_at=mark.marked_at or now, **kept)
    return list(marks.values())


def portrayed_by_alerts(marks: list[Mark], alerts: Iterable[Alert]) -> list[Mark]:
    """By each star's last alert, which is what the astronomer saw."""
    wanted = {mark.key for mark in marks if not mark.portrait}
    found = {}
    for alert in alerts:
        for key in wanted & {(alert.band, alert.id), (None, alert.id)}:
            with suppress(ValueError):
                found[key] = Portrait.of_alert(alert)
    return [_with(mark, found.get(mark.key)) for mark in marks]


def portrayed_by_sample(marks: list[Mark], sample: Iterable[Verdicts]) -> list[Mark]:
    found: dict[Key, Portrait] = {}
    for verdicts in sample:
        for row in np.flatnonzero(verdicts.prepared.usable).tolist():
            curve = verdicts.curves[row]
            found[curve.band, curve.id] = found[None, curve.id] = portrait_in(verdicts, row)
    return [_with(mark, found.get(mark.key)) for mark in marks]


def _with(mark: Mark, portrait: Portrait | None) -> Mark:
    return msgspec.structs.replace(mark, portrait=mark.portrait or portrait)

"""Adding marks to a live population. A mark steers the search only once it has its star's portrait."""

from collections.abc import Iterable
from contextlib import suppress

import msgspec
import numpy as np

from pcad_stream.formats.mark import Key, Mark, Portrait, Sight
from pcad_stream.formats.records import Alert, seconds_of, timestamp
from pcad_stream.review.mark_edit import MarkState
from pcad_stream.scoring.marks import portrait_in
from pcad_stream.scoring.verdicts import Verdicts

_FILLED_IN = ("mark", "note", "kept_period", "portrait", "ra", "dec")


def merged(new: Iterable[Mark], old: Iterable[Mark]) -> tuple[list[Mark], list[Mark]]:
    """Return the new marks, filled in from the old; and those left out because the old were edited later."""
    earlier, now = {mark.key: mark for mark in old}, timestamp()
    marks, stale = [], []
    for mark in {mark.key: mark for mark in new}.values():
        before = earlier.get(mark.key, mark)
        lacking = {name: getattr(before, name) for name in _FILLED_IN if getattr(mark, name) in ("", None)}
        whole = msgspec.structs.replace(mark, **lacking)
        is_edit = MarkState.of(whole) != MarkState.of(before)
        if not is_edit:
            marks.append(msgspec.structs.replace(whole, marked_at=before.marked_at or now))
        elif seconds_of(mark.marked_at) < seconds_of(before.marked_at):
            stale.append(mark)
        else:
            marks.append(msgspec.structs.replace(whole, marked_at=now))
    return marks, stale


def portrayed_by_alerts(marks: list[Mark], alerts: Iterable[Alert]) -> list[Mark]:
    """Give each mark that lacks a portrait the one from its star's last alert, which is what the astronomer saw."""
    wanted = {mark.key for mark in marks if not mark.portrait}
    found = {}
    for alert in alerts:
        for key in wanted & {(alert.band, alert.id), (None, alert.id)}:
            with suppress(ValueError):
                found[key] = Sight(Portrait.of_alert(alert), alert.ra, alert.dec)
    return [_with(mark, found.get(mark.key)) for mark in marks]


def portrayed_by_sample(marks: list[Mark], sample: Iterable[Verdicts]) -> list[Mark]:
    found: dict[Key, Sight] = {}
    for verdicts in sample:
        for row in np.flatnonzero(verdicts.prepared.usable).tolist():
            curve = verdicts.curves[row]
            found[curve.band, curve.id] = found[None, curve.id] = Sight(portrait_in(verdicts, row), curve.ra, curve.dec)
    return [_with(mark, found.get(mark.key)) for mark in marks]


def _with(mark: Mark, sight: Sight | None) -> Mark:
    """Return the mark with this sight of its star, unless it has a portrait, or the sight is not at its kept period."""
    if mark.portrait or not sight or not sight.portrait or mark.kept_period not in (None, sight.portrait.period):
        return mark
    return mark.with_sight(sight)

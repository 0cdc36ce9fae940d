"""Deciding when a star's histories are worth sending as a curve."""

from collections.abc import Collection

import numpy as np

from pcad_stream import settings
from pcad_stream.formats import epochs
from pcad_stream.store.history import History

_WIDEST_GAP = 0.25  # The widest gap in phase that a first curve may have, in cycles.


def is_due(histories: Collection[History], period: float, config: settings.Following) -> bool:
    """Return whether a curve should be sent now. `histories` are those of the bands that go into that one curve."""
    counted, needed = sum(epochs.counted(history.points) for history in histories), config.points_to_emit
    if any(history.emitted for history in histories):
        return sum(history.added - history.emitted for history in histories) >= config.emit_new_points and counted > 0
    if counted < needed:
        return False
    points = np.concatenate([epochs.measured(history.points) for history in histories])
    # A period near a day may never be covered in phase. Its curve is sent in the end, and counted as unscored.
    if len(np.unique(epochs.nights(points))) >= needed or len(points) >= config.history_points:
        return True
    phases = np.sort(points["time"] / period % 1)
    gap = np.diff(phases, append=phases[0] + 1).max()
    return bool(gap <= _WIDEST_GAP * max(1, 30 / needed))  # Asking for fewer points allows wider gaps.

"""When a star's history is worth sending as a curve."""

import numpy as np

from pcad_stream import settings
from pcad_stream.formats import epochs
from pcad_stream.store.history import History

_WIDEST_GAP = 0.25  # Of a cycle.


def is_due(history: History, period: float, config: settings.Ingest) -> bool:
    if history.emitted:
        return history.added - history.emitted >= config.emit_new_points and epochs.counted(history.points) > 0
    if epochs.counted(history.points) < config.emit_points:
        return False
    points = epochs.measured(history.points)
    # A period near a day may never be covered. It goes out in the end, for the worker to count as unscored.
    if len(np.unique(epochs.nights(points))) >= config.emit_points or len(points) >= config.history_points:
        return True
    phases = np.sort(points["time"] / period % 1)
    gap = np.diff(phases, append=phases[0] + 1).max()
    return bool(gap <= _WIDEST_GAP * max(1, 30 / config.emit_points))  # Who asks for fewer points accepts wider gaps.

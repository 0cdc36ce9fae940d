"""A ladder of calibrations as a model of format 3 stores it."""

from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.formats.model_parts import Positive, StoredCalibration, as_lists, require
from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.calibration.ladder import Ladder
from pcad_stream.method.calibration.sharing import Sharing


class _Rung(msgspec.Struct):
    points: Positive
    free: StoredCalibration
    queues: dict[int, StoredCalibration]


StoredLadder = Annotated[list[_Rung], Meta(min_length=1, max_length=30)]


def stored_ladder(ladder: Ladder) -> StoredLadder:
    return [
        _Rung(points, _stored(rung.free), {group: _stored(queue) for group, queue in sorted(rung.queues.items())})
        for points, rung in zip(ladder.points.tolist(), ladder.rungs, strict=True)
    ]


def ladder_of(stored: StoredLadder) -> Ladder:
    points = np.array([rung.points for rung in stored])
    require(bool((np.diff(np.log(points)) > 1e-6).all()), "the lengths of a calibration are out of order")
    rungs = [
        Sharing(rung.free.calibration(), {group: queue.calibration() for group, queue in rung.queues.items()})
        for rung in stored
    ]
    return Ladder(points, rungs)


def _stored(calibration: Calibration) -> StoredCalibration:
    return StoredCalibration(**as_lists(calibration))

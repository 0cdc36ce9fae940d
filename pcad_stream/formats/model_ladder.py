"""The stored form of a ladder, which is a list of calibrations with one rung for each length of curve."""

from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.formats.model_parts import Positive, StoredCalibration, as_lists, require
from pcad_stream.method.population.ladder import Ladder


class StoredRung(msgspec.Struct):
    points: Positive
    calibration: StoredCalibration = msgspec.field(name="free")


RUNGS = Meta(min_length=1, max_length=30)
StoredLadder = Annotated[list[StoredRung], RUNGS]


def stored_ladder(ladder: Ladder) -> StoredLadder:
    rungs = zip(ladder.points.tolist(), ladder.rungs, strict=True)
    return [StoredRung(points, StoredCalibration(**as_lists(calibration))) for points, calibration in rungs]


def ladder_of(stored: Sequence[StoredRung]) -> Ladder:
    points = np.array([rung.points for rung in stored])
    require(bool((np.diff(np.log(points)) > 1e-6).all()), "the lengths of a calibration are out of order")
    return Ladder(points, [rung.calibration.calibration() for rung in stored])

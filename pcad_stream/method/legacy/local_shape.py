"""The evidence of a shape that is improbable inside its own cluster."""

import numpy as np

from pcad_stream.method.legacy.bulk import LegacyFoldMeasures, LegacyScales
from pcad_stream.method.legacy.numbers import FoldTuning
from pcad_stream.method.numerics.arrays import Array


def local_shape(fold: LegacyFoldMeasures, scales: LegacyScales, tuning: FoldTuning) -> Array:
    extra = tuning.shape_weight * np.maximum(scales.shape.z(fold.shape) - 1, 0)
    return tuning.local_share * (scales.of_shape(fold) + extra)

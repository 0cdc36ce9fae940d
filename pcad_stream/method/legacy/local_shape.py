"""A shape that is improbable inside its own cluster."""

import numpy as np

from pcad_stream.method.legacy.bulk import Fold, Scales
from pcad_stream.method.legacy.numbers import FoldTuning
from pcad_stream.method.numerics.arrays import Array


def local_shape(fold: Fold, scales: Scales, tuning: FoldTuning) -> Array:
    extra = tuning.shape_weight * np.maximum(scales.shape.z(fold.shape) - 1, 0)
    return tuning.local_share * (scales.of_shape(fold) + extra)

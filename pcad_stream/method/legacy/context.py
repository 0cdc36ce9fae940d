"""The evidence of a period or amplitude that is improbable for the shape."""

import numpy as np

from pcad_stream.method.legacy.bulk import LegacyFoldMeasures, LegacyScales
from pcad_stream.method.legacy.numbers import FoldTuning
from pcad_stream.method.numerics.arrays import Array


def context(fold: LegacyFoldMeasures, scales: LegacyScales, tuning: FoldTuning) -> Array:
    added = scales.joint.z(fold.joint) - scales.of_shape(fold)
    return tuning.context_share * (added + tuning.context_weight * np.maximum(added - 1, 0))

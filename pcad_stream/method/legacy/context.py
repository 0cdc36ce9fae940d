"""A period or amplitude that is improbable for the shape."""

import numpy as np

from pcad_stream.method.legacy.bulk import Fold, Scales
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.tuning import Tuning


def context(fold: Fold, scales: Scales, tuning: Tuning) -> Array:
    added = scales.joint.z(fold.joint) - scales.of_shape(fold)
    return tuning.context_share * (added + tuning.context_weight * np.maximum(added - 1, 0))

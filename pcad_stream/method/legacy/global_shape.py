"""The evidence of a shape unlike most of the population."""

import numpy as np

from pcad_stream.method.legacy.bulk import LegacyFoldMeasures, LegacyScales
from pcad_stream.method.legacy.numbers import FoldTuning
from pcad_stream.method.numerics.arrays import Array


def global_shape(fold: LegacyFoldMeasures, scales: LegacyScales, tuning: FoldTuning) -> Array:
    spread = np.sqrt(scales.distance.spread**2 + tuning.unusual_noise * fold.noise)
    unusual = np.clip((fold.distance - scales.distance.median) / spread, 0, tuning.unusual_cap)
    # A shape far outside nine tenths of the population is strange even if the rest share it.
    foreign = np.maximum(fold.distance - scales.edge - tuning.foreign_margin - tuning.foreign_noise * fold.noise, 0)
    return unusual + tuning.foreign_weight * foreign

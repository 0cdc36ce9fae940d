"""One number from every kind of evidence."""

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.evidence.bulk import Fold, Scales
from pcad_stream.method.evidence.context import context
from pcad_stream.method.evidence.global_shape import global_shape
from pcad_stream.method.evidence.local_shape import local_shape
from pcad_stream.method.tuning import Tuning

_KINDS = (global_shape, local_shape, context)
EVIDENCE = tuple(kind.__name__ for kind in _KINDS)  # As an alert's `why` names them.


def combine(fold: Fold, scales: Scales, tuning: Tuning) -> tuple[Array, Array]:
    """The strangeness, and each kind's part in it, in the order of `EVIDENCE`."""
    parts = np.array([kind(fold, scales, tuning) for kind in _KINDS])
    return parts.sum(axis=0), parts.T

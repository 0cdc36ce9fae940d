"""The evidence in time order of formats 2 and 3. Their models and reservoir entries hold these by position."""

import numpy as np

from pcad_stream.method.time_order import kinds
from pcad_stream.method.time_order.timing import FIRST_KIND, EvidenceKinds

KINDS = EvidenceKinds(
    kinds.EXCESS_SCATTER,
    kinds.DRIFTING_MEAN,
    kinds.WANDERING_AMPLITUDE,
    kinds.WANDERING_PHASE,
    kinds.DIPS,
    kinds.OUTBURSTS,
    kinds.STEP_IN_MEAN,
    kinds.STEP_IN_AMPLITUDE,
    kinds.STEP_IN_PHASE,
)
IS_CHANGE = np.array([kind.why == "change" for kind in KINDS])
# These columns of the timing hold the size and the sigmas of each kind of step.
CHANGE_COLUMNS = FIRST_KIND + np.flatnonzero(IS_CHANGE.repeat(2))

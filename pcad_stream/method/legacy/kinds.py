"""The evidence in time order of format 2. Its models and reservoir entries hold these by position."""

from pcad_stream.method.time_order import kinds
from pcad_stream.method.time_order.timing import Kinds

KINDS = Kinds(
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

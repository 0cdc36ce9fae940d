"""The kinds of evidence in time order. Each format of model lists those that it reads."""

from operator import attrgetter

from pcad_stream.method.time_order.change import step_in_amplitude, step_in_mean, step_in_phase
from pcad_stream.method.time_order.excursions import dips, outbursts
from pcad_stream.method.time_order.modulation import drifting_mean, wandering_amplitude, wandering_phase
from pcad_stream.method.time_order.scatter import scatter
from pcad_stream.method.time_order.timing import Kind

EXCESS_SCATTER = Kind(scatter, "modulation", lambda tuning: (0.0, tuning.scatter_weight))
DRIFTING_MEAN = Kind(drifting_mean, "modulation", attrgetter("wander_threshold", "wander_weight"))
WANDERING_AMPLITUDE = Kind(wandering_amplitude, "modulation", attrgetter("wander_threshold", "wander_weight"))
WANDERING_PHASE = Kind(wandering_phase, "modulation", attrgetter("wander_threshold", "wander_weight"))
DIPS = Kind(dips, "dips", attrgetter("excursion_threshold", "excursion_weight"))
OUTBURSTS = Kind(outbursts, "outbursts", attrgetter("excursion_threshold", "excursion_weight"))
STEP_IN_MEAN = Kind(step_in_mean, "change", attrgetter("step_threshold", "mean_step_weight"))
STEP_IN_AMPLITUDE = Kind(step_in_amplitude, "change", attrgetter("step_threshold", "amplitude_step_weight"))
STEP_IN_PHASE = Kind(step_in_phase, "change", attrgetter("step_threshold", "phase_step_weight"))

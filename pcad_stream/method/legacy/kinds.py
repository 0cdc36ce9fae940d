"""The evidence in time order of format 2. Its models and reservoir entries hold these by position."""

from operator import attrgetter

from pcad_stream.method.time_order.change import step_in_amplitude, step_in_mean, step_in_phase
from pcad_stream.method.time_order.excursions import dips, outbursts
from pcad_stream.method.time_order.modulation import drifting_mean, wandering_amplitude, wandering_phase
from pcad_stream.method.time_order.scatter import scatter
from pcad_stream.method.time_order.timing import Kind, Kinds

KINDS = Kinds(
    Kind(scatter, "modulation", lambda tuning: (0.0, tuning.scatter_weight)),
    Kind(drifting_mean, "modulation", attrgetter("wander_threshold", "wander_weight")),
    Kind(wandering_amplitude, "modulation", attrgetter("wander_threshold", "wander_weight")),
    Kind(wandering_phase, "modulation", attrgetter("wander_threshold", "wander_weight")),
    Kind(dips, "dips", attrgetter("excursion_threshold", "excursion_weight")),
    Kind(outbursts, "outbursts", attrgetter("excursion_threshold", "excursion_weight")),
    Kind(step_in_mean, "change", attrgetter("step_threshold", "mean_step_weight")),
    Kind(step_in_amplitude, "change", attrgetter("step_threshold", "amplitude_step_weight")),
    Kind(step_in_phase, "change", attrgetter("step_threshold", "phase_step_weight")),
)

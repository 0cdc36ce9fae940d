"""The tuned numbers of formats 1 to 3. Stored models rest on them, so they never change."""

from collections.abc import Mapping
from typing import NamedTuple

from pcad_stream.method.fold.rarity import Rarity
from pcad_stream.method.tuning import Tuning


class Margins(NamedTuple):
    """The gains in log likelihood that each kind of trial period needs."""

    alias_margin: float
    refine_margin: float
    multiple_margin: float
    search_margin: float
    most_prior: float  # The most that the model's opinion adds to a gain. It may take away twice that.


class Retesting(NamedTuple):
    """The numbers of the spline, the second look and the trial periods of formats 2 and 3, with format 3's defaults."""

    visits_a_knot: float = 4.0
    first_stiffness: float = 0.1  # The penalty on bends in the first round,
    stiffness: float = 1.5  # and in later ones, where it is relative to the bends found.
    template_rounds: float = 3.0
    bend_doubt: float = 0.05  # The share of a bend that is added to the error of the visits near it.
    trust_sigmas: float = 2.0  # A visit this far from the spline has half its weight.
    early_share: float = 0.75  # A second look fits this share of the visits, and tests the later ones against it.
    retest_sigmas: float = 5.0  # The sigmas that chance reaches in a retest against the early fit.
    retest_weight: float = 1.25  # A step beyond chance in a retest counts this many times as much.
    second_margin: float = 3.0  # The log likelihood by which a second period must beat the best that chance gives.
    poor_fit: float = 0.15  # A strange star earns a search only if its fold leaves over this share of its variance.
    knot_cost: float = 1.0
    knot_reach: float = 8.0  # No more knots are tried after a number that fits worse than the best by this much.
    lucky_visits: float = 68.0  # With few visits a rival period gains by luck: (this / their count) to the fourth.


class FoldTuning(NamedTuple):
    """The numbers of a fold's density and rarity in formats 1 and 2. `Tuning` describes the others."""

    # Features.
    noise_inflation: float  # Points of one night share errors, so the formal noise is too small.
    gap_noise: float  # The noise that gaps add, for each unit of their summed cubes.
    fine_noise_gain: float  # How much of a curve's noise reaches its misfit in the high harmonics.
    period_noise_gain: float  # How much of a curve's noise reaches its period.
    amplitude_noise_gain: float  # How much of a curve's noise reaches its amplitude.
    context_scale: float  # The size of a decade. It puts the context on the scale of the shape, for seeding.
    large_rms: float  # In magnitudes. Blending only lowers amplitudes, so above this their scale stretches.
    rival_reach: float  # A second cluster counts if its correlation is within this of the nearest's.
    freedom: float  # The components are Student's t with these degrees, so a few odd stars do not stretch them.

    # Evidence, in spreads from the bulk of the stars.
    unusual_cap: float  # A minority class is unusual, but should not win on that alone.
    unusual_noise: float  # How much a curve's noise widens the spread of the global score.
    foreign_margin: float  # A shape is foreign this far outside nine tenths of the population,
    foreign_noise: float  # plus this many times its noise;
    foreign_weight: float  # and then each further unit counts this much.
    shape_weight: float  # Past one spread the local shape counts extra: one clear oddity beats several mild ones.
    context_weight: float  # Past one spread the context counts extra too.

    local_share: float  # The share of the local shape's evidence that counts. `rarity` takes the rest's place.
    context_share: float  # The share of the context's evidence that counts. `rarity` takes the rest's place.

    rarity: Rarity
    margins: Margins
    retesting: Retesting


# What a file of format 2 states, in its order. Release 0.2.0 refuses a file that states anything else.
STATED = {
    "error_floor": 0.25,
    "spike_sigmas": 3.5,
    "lean_sigmas": 4.0,
    "lean_share": 0.3,
    "flash_sigmas": 5.0,
    "flash_span": 0.12,
    "harmless_gap": 0.1,
    "most_missing": 0.4,
    "width_scale": 0.07,
    "min_width": 0.004,
    "max_width": 0.05,
    "least_support": 0.5,
    "prior_points": 4.0,
    "min_signal": 2.0,
    "noise_inflation": 1.4,
    "gap_noise": 0.25,
    "fine_noise_gain": 2.0,
    "period_noise_gain": 1e-4,
    "amplitude_noise_gain": 0.02,
    "context_scale": 0.3,
    "large_rms": 0.3,
    "rival_reach": 0.15,
    "freedom": 6.0,
    "unusual_cap": 2.5,
    "unusual_noise": 2.5,
    "foreign_margin": 0.15,
    "foreign_noise": 8.0,
    "foreign_weight": 100.0,
    "shape_weight": 0.7,
    "context_weight": 1.0,
    "tail_shape": 0.1,
    "ordinary_p": 0.03,
    "local_share": 0.5,
    "context_share": 0.5,
    "reads_time_order": 1.0,  # This is unused, since the format's number already tells it.
    "rare_skewness": 0.55,
    "rare_asymmetry": 3.7,
    "rare_first_harmonic": 0.65,
    "rare_period": 1.25,
    "rare_log_amplitude": 0.15,
    "rare_amplitude": 5.5,
    "rare_long_period": 45.0,
    "rare_noise": 60.0,
    "rare_share": 0.011,
    "rare_floor": 0.4,
    "rare_locality": 0.25,
    "rare_weight": 5.8,
    "rare_growth": 2.6,
    "visit_cycles": 0.1,
    "longest_visit": 0.3,
    "lone_sigmas": 4.0,
    "shared_error": 0.2,
    "least_visits": 16.0,
    "visits_a_knot": 4.0,
    "first_stiffness": 0.1,
    "stiffness": 1.5,
    "template_rounds": 3.0,
    "bend_doubt": 0.05,
    "trust_sigmas": 2.0,
    "far_sigmas": 3.0,
    "wild_points": 4.0,
    "wild_sigmas": 5.0,
    "most_sigmas": 8.0,
    "certain_sigmas": 2.0,
    "maximum_share": 0.5,
    "drift_memory": 0.05,
    "modulation_memory": 0.02,
    "recency": 0.8,
    "early_share": 0.75,
    "notable_size": 0.3,
    "second_margin": 3.0,
    "second_reach": 2.1,
    "period_cell": 0.7,
    "amplitude_cell": 0.5,
    "least_spread": 0.1,
    "suspect_share": 0.2,
    "chance_sigmas": 3.0,
    "belief_sigmas": 1.2,
    "retest_sigmas": 5.0,
    "retest_weight": 1.25,
    "scatter_weight": 2.1,
    "noise_cap": 1.6,
    "scatter_cap": 5.0,
    "scatter_past_cap": 0.4,
    "scatter_noise": 6.0,
    "faint_discount": 0.3,
    "second_weight": 7.5,
    "notable_gain": 4.0,
    "wander_threshold": 1.8,
    "wander_weight": 0.6,
    "excursion_threshold": 2.2,
    "excursion_weight": 1.6,
    "step_threshold": 2.0,
    "mean_step_weight": 5.3,
    "amplitude_step_weight": 3.5,
    "phase_step_weight": 2.4,
    "strange_p": 0.04,
    "alias_sign": 0.15,
    "search_p": 0.02,
    "poor_fit": 0.15,
    "hopeless_fit": 0.2,
    "knot_cost": 1.0,
    "alias_margin": 1.0,
    "refine_margin": 8.0,
    "multiple_margin": 10.0,
    "search_margin": 18.0,
    "most_prior": 3.0,
}


def tunings_of(stated: Mapping[str, float]) -> tuple[Tuning, FoldTuning]:
    """Sort the numbers that a file states into the shared tuning and the fold's, and pin those that it lacks."""
    shared = Tuning(
        **{name: value for name, value in stated.items() if name in Tuning._fields},
        highest_harmonic=3.0,
        unlike_any=2.0,
    )
    of_fold = {name: value for name, value in stated.items() if name in FoldTuning._fields}
    rarity, margins = ([stated[name] for name in group._fields] for group in (Rarity, Margins))
    retesting = Retesting(
        **{name: value for name, value in stated.items() if name in Retesting._fields},
        knot_reach=float("inf"),
        lucky_visits=0.0,
    )
    return shared, FoldTuning(**of_fold, rarity=Rarity(*rarity), margins=Margins(*margins), retesting=retesting)


FORMAT_2 = tunings_of(STATED)
FORMAT_1 = tunings_of(STATED | {"local_share": 1.0, "context_share": 1.0})  # Files of format 1 state no numbers.

"""What each tuned number that a model carries means. `legacy/numbers.py` has their values in formats 1 and 2.

Scoring also uses constants that stand beside their code. No model states those, so changing one changes the scores of
released models, which `tests/released/` then reports.
"""

from functools import cache
from typing import NamedTuple, cast

import numpy as np


class Tuning(NamedTuple):
    """Formats 1 and 2 state no field that is added later, so a new one needs a default that leaves them as they are."""

    # Cleaning. Sigmas are of the point-to-point scatter.
    error_floor: float  # In squared typical errors: keeps one point with a tiny error from outvoting the rest.
    spike_sigmas: float  # A spike is this far beyond both neighbours,
    lean_sigmas: float  # which lean towards it by less than this,
    lean_share: float  # or by less than this share of its height.
    flash_sigmas: float  # A run of bright points is one bad night if it is this high,
    flash_span: float  # and its neighbours lie within this many cycles.
    harmless_gap: float  # Only what a gap in phase has beyond this is missing,
    most_missing: float  # and with more than this missing, the curve is unscored.

    # Smoothing. Widths are the kernel's standard deviation, in cycles.
    width_scale: float  # The width at a noise over signal of one.
    min_width: float
    max_width: float
    least_support: float  # A bin with less weight than this, in typical points, is interpolated.
    prior_points: float  # The stated errors count for this many points beside the measured scatter.
    min_signal: float  # A smoothed curve with less than this times the power of its noise is flat.

    # Features.
    noise_inflation: float  # Points of one night share errors, so the formal noise is too small.
    gap_noise: float  # The noise that gaps add, for each unit of their summed cubes.
    fine_noise_gain: float  # How much of a curve's noise reaches its misfit in the high harmonics,
    period_noise_gain: float  # its period,
    amplitude_noise_gain: float  # and its amplitude.
    context_scale: float  # Per decade: puts the context on the scale of the shape, for seeding.
    large_rms: float  # In magnitudes. Blending only lowers amplitudes, so above this their scale stretches.
    rival_reach: float  # A second cluster counts if its correlation is within this of the nearest's.
    freedom: float  # Of the Student's t components: tails so heavy that a few odd stars do not stretch them.

    # Evidence, in spreads from the bulk of the stars.
    unusual_cap: float  # A minority class is unusual, but should not win on that alone.
    unusual_noise: float  # How much a curve's noise widens the spread of the global score.
    foreign_margin: float  # A shape is foreign this far outside nine tenths of the population,
    foreign_noise: float  # plus this many times its noise;
    foreign_weight: float  # and then each further unit counts this much.
    shape_weight: float  # Past one spread the local shape counts extra: one clear oddity beats several mild ones.
    context_weight: float  # Likewise the context.
    tail_shape: float  # Of the calibration's Pareto tail: a little heavier than exponential, so never zero.

    ordinary_p: float  # A refolded star is ordinary above this.
    local_share: float  # Of the local shape's evidence that counts,
    context_share: float  # and of the context's: `rarity` takes the rest of their place.

    # Rarity. The first six weigh a difference in each thing that places a star.
    rare_skewness: float
    rare_asymmetry: float
    rare_first_harmonic: float
    rare_period: float  # For a factor of e.
    rare_log_amplitude: float  # Likewise.
    rare_amplitude: float  # For a magnitude of rms. Blending lowers amplitudes, but nothing raises them.
    rare_long_period: float  # At this many days, differences in form and amplitude count half.
    rare_noise: float  # How fast a noisy curve's form stops counting.
    rare_share: float  # A class smaller than this share of the stars is not its own company.
    rare_floor: float  # Distances under this are all alike.
    rare_locality: float  # The power of its neighbours' own distances that a star's is divided by.
    rare_weight: float  # The evidence for each factor of e in that,
    rare_growth: float  # and for its square.

    # Visits, and the spline through them.
    visit_cycles: float  # A visit lasts at most this share of a cycle,
    longest_visit: float  # and this many days.
    lone_sigmas: float  # A point this far from the others of its visit is dropped.
    shared_error: float  # The share of a point's variance that its whole visit has in common.
    least_visits: float  # A curve with fewer is not read in time order.
    visits_a_knot: float
    first_stiffness: float  # The penalty on bends in the first round,
    stiffness: float  # and in later ones, where it is relative to the bends found.
    template_rounds: float
    bend_doubt: float  # The share of a bend that is added to the error of the visits near it.
    trust_sigmas: float  # A visit this far from the spline has half its weight.
    far_sigmas: float  # The worst night is dropped if it is this far,
    wild_points: float  # and then this many lone points.
    wild_sigmas: float  # If that night is this far, it is left out of the fold too.
    most_sigmas: float  # No visit counts as farther.

    # Measures of time order. A size counts only as far as it is certain, and as a share of the pulsation.
    certain_sigmas: float
    maximum_share: float  # Of the scatter that is measured around maximum light.
    drift_memory: float  # The share of the span over which a drifting mean is taken to last,
    modulation_memory: float  # and a wandering amplitude or phase.
    recency: float  # How much less a step at the first visit counts than one at the last.
    early_share: float  # Of the visits, that a second look fits, to test the later ones against.
    notable_size: float  # Above this a size counts by its log.
    second_margin: float  # The log likelihood by which a second period must beat the best that chance gives.
    second_reach: float  # A second period is looked for up to this many times the main frequency.

    # A star's like.
    period_cell: float  # The widths of a cell, as natural logs.
    amplitude_cell: float
    least_spread: float  # Of a measure, most of which are zero in most stars.

    # Evidence from time order. Thresholds are in spreads above a star's like.
    suspect_share: float  # Of the stars, that get a second look.
    chance_sigmas: float  # A measure that is less significant than this counts for nothing,
    belief_sigmas: float  # and one that is this much more counts in full.
    retest_sigmas: float  # Chance reaches farther in a retest against the early fit,
    retest_weight: float  # and a step beyond it counts for more.
    scatter_weight: float
    noise_cap: float  # Scatter that may be noise counts up to this;
    scatter_cap: float  # other scatter up to this,
    scatter_past_cap: float  # and by this share beyond.
    scatter_noise: float  # How fast scatter stops counting in a noisy curve.
    faint_discount: float  # The power of the pulsation's share of the spread that other measures are scaled by.
    second_weight: float
    notable_gain: float  # Above this a second period's log likelihood counts by its log.
    wander_threshold: float
    wander_weight: float
    excursion_threshold: float
    excursion_weight: float
    step_threshold: float
    mean_step_weight: float
    amplitude_step_weight: float
    phase_step_weight: float

    # Correcting periods. Margins are gains in log likelihood.
    strange_p: float  # A star with either half of its p-value under this tries related periods,
    alias_sign: float  # and one with this sign of an alias tries those.
    search_p: float  # A star earns a full search if its p-value is still under this,
    poor_fit: float  # and its fold leaves over this share of its variance;
    hopeless_fit: float  # or if the fold holds less than this share.
    knot_cost: float
    alias_margin: float
    refine_margin: float
    multiple_margin: float
    search_margin: float
    most_prior: float  # The most that the model's opinion adds to a gain. It may take away twice that.


@cache
def as_record(tuning: Tuning) -> Tuning:
    """The same for the compiled loops, which take a record by reference but would copy a tuple at every call."""
    return cast(Tuning, np.rec.array([tuple(tuning)], dtype=[(name, float) for name in Tuning._fields])[0])

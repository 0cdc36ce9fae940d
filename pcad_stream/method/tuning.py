"""The tuned numbers of the steps that the formats share. The defaults are for new models; `legacy/` pins its own.

Scoring also uses constants that stand beside their code. No model states those, so changing one changes the scores of
released models, which `tests/released/` then reports.
"""

from functools import cache
from typing import NamedTuple, cast

import numpy as np

from pcad_stream.method.numerics.compiling import IS_COMPILING

ECLIPSING_SKEWNESS = -0.8  # A fold eclipses if the skewness of its brightness is under this.


class Tuning(NamedTuple):
    """The tuned numbers. Formats 1 and 2 state no later field, and take its default unless `legacy/` gives another."""

    # Cleaning. Sigmas are of the point-to-point scatter.
    error_floor: float = 0.25  # In squared typical errors: keeps one point with a tiny error from outvoting the rest.
    spike_sigmas: float = 3.5  # A spike is this far beyond both neighbours,
    lean_sigmas: float = 4.0  # which lean towards it by less than this,
    lean_share: float = 0.3  # or by less than this share of its height.
    flash_sigmas: float = 5.0  # A run of bright points is one bad night if it is this high,
    flash_span: float = 0.12  # and its neighbours lie within this many cycles.
    harmless_gap: float = 0.1  # Only what a gap in phase has beyond this is missing,
    most_missing: float = 0.4  # and with more than this missing, the curve is unscored.

    # Smoothing. Widths are the kernel's standard deviation, in cycles.
    width_scale: float = 0.07  # The width at a noise over signal of one.
    min_width: float = 0.004
    max_width: float = 0.05
    least_support: float = 0.5  # A bin with less weight than this, in typical points, is interpolated.
    prior_points: float = 4.0  # The stated errors count for this many points beside the measured scatter.
    min_signal: float = 2.0  # A smoothed curve with less than this times the power of its noise is flat.

    # Visits, and their residuals from the template.
    visit_cycles: float = 0.1  # A visit lasts at most this share of a cycle,
    longest_visit: float = 0.3  # and this many days.
    lone_sigmas: float = 4.0  # A point this far from the others of its visit is dropped.
    shared_error: float = 0.2  # The share of a point's variance that its whole visit has in common.
    least_visits: float = 16.0  # A curve with fewer is not read in time order.
    far_sigmas: float = 3.0  # The worst night is dropped if it is this far,
    wild_points: float = 4.0  # and then this many lone points.
    wild_sigmas: float = 5.0  # If that night is this far, it is left out of the fold too.
    most_sigmas: float = 8.0  # No visit counts as farther.

    # Measures of time order. A size counts only as far as it is certain, and as a share of the pulsation.
    certain_sigmas: float = 2.0
    maximum_share: float = 0.5  # Of the scatter that is measured around maximum light.
    drift_memory: float = 0.05  # The share of the span over which a drifting mean is taken to last,
    modulation_memory: float = 0.02  # and a wandering amplitude or phase.
    recency: float = 0.8  # How much less a step at the first visit counts than one at the last.
    notable_size: float = 0.3  # Above this a size counts by its log.
    second_reach: float = 2.1  # A second period is looked for up to this many times the main frequency.
    highest_harmonic: float = 8.0  # Of a binary. A peak beside one up to this, or its alias, is only a modulation.

    # A star's like.
    period_cell: float = 0.7  # The widths of a cell, as natural logs.
    amplitude_cell: float = 0.5
    least_spread: float = 0.1  # Of a measure, most of which are zero in most stars.

    # Evidence from time order. Thresholds are in spreads above a star's like.
    suspect_share: float = 0.2  # Of the stars, whose residuals are searched for a wave.
    chance_sigmas: float = 3.0  # A measure that is less significant than this counts for nothing,
    belief_sigmas: float = 1.2  # and one that is this much more counts in full.
    scatter_weight: float = 2.1
    noise_cap: float = 1.6  # Scatter that may be noise counts up to this;
    scatter_cap: float = 5.0  # other scatter up to this,
    scatter_past_cap: float = 0.4  # and by this share beyond.
    scatter_noise: float = 6.0  # How fast scatter stops counting in a noisy curve.
    faint_discount: float = 0.3  # The power of the pulsation's share of the spread that other measures are scaled by.
    second_weight: float = 7.5
    notable_gain: float = 4.0  # Above this a second period's log likelihood counts by its log.
    wander_threshold: float = 1.8
    wander_weight: float = 0.6
    excursion_threshold: float = 2.2
    excursion_weight: float = 1.6
    step_threshold: float = 2.0
    mean_step_weight: float = 5.3
    amplitude_step_weight: float = 3.5
    phase_step_weight: float = 2.4

    # Correcting periods.
    strange_p: float = 0.04  # A star with either half of its p-value under this tries related periods,
    unlike_any: float = 0.15  # as does one that is this much farther from every centroid than its noise explains;
    alias_sign: float = 0.15  # and one with this sign of an alias tries those.
    search_p: float = 0.02  # A star earns a search if its p-value is under this,
    hopeless_fit: float = 0.2  # or if its fold holds less than this share of its variance.
    ordinary_p: float = 0.03  # A refolded star is ordinary above this.

    tail_shape: float = 0.1  # Of the calibration's Pareto tail: a little heavier than exponential, so never zero.


@cache
def as_record(tuning: Tuning) -> Tuning:
    """Return the tuning as a record, which compiled loops take by reference. They would copy a tuple at every call."""
    table = np.array([tuple(tuning)], dtype=[(name, float) for name in Tuning._fields])
    # Python needs a `recarray` to read fields as attributes, but numba is slow to find the type of its rows.
    return cast(Tuning, (table if IS_COMPILING else table.view(np.recarray))[0])

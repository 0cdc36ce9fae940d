"""The tuned numbers that scoring uses. A model carries its own, so a new one can differ and an old one still holds.

Numbers that only training uses stay beside their code: changing them changes no stored model.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The defaults are those of format 1, whose files do not state them. Never edit one: override it in `CURRENT`."""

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

    # Features.
    noise_inflation: float = 1.4  # Points of one night share errors, so the formal noise is too small.
    gap_noise: float = 0.25  # The noise that gaps add, for each unit of their summed cubes.
    fine_noise_gain: float = 2.0  # How much of a curve's noise reaches its misfit in the high harmonics,
    period_noise_gain: float = 1e-4  # its period,
    amplitude_noise_gain: float = 0.02  # and its amplitude.
    context_scale: float = 0.3  # Per decade: puts the context on the scale of the shape, for seeding.
    large_rms: float = 0.3  # In magnitudes. Blending only lowers amplitudes, so above this their scale stretches.
    rival_reach: float = 0.15  # A second cluster counts if its correlation is within this of the nearest's.
    freedom: float = 6.0  # Of the Student's t components: tails so heavy that a few odd stars do not stretch them.

    # Evidence, in spreads from the bulk of the stars.
    unusual_cap: float = 2.5  # A minority class is unusual, but should not win on that alone.
    unusual_noise: float = 2.5  # How much a curve's noise widens the spread of the global score.
    foreign_margin: float = 0.15  # A shape is foreign this far outside nine tenths of the population,
    foreign_noise: float = 8.0  # plus this many times its noise;
    foreign_weight: float = 100.0  # and then each further unit counts this much.
    shape_weight: float = 0.7  # Past one spread the local shape counts extra: one clear oddity beats several mild ones.
    context_weight: float = 1.0  # Likewise the context.
    tail_shape: float = 0.1  # Of the calibration's Pareto tail: a little heavier than exponential, so never zero.


FORMAT_1 = Tuning()
CURRENT = FORMAT_1

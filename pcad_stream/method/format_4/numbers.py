"""What format 4 adds to the shared tuning. A model states all of these."""

from typing import NamedTuple

from pcad_stream.method.time_order import kinds
from pcad_stream.method.time_order.timing import EvidenceKinds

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


class Closer(NamedTuple):
    """The numbers that say which stars are described, and how the evidence in a description is weighed."""

    described_p: float = 0.02  # A star is described if its p-value, or that of its time order, is under this.
    described_step: float = 1.0  # A star is described if the scans for a step give it this much evidence.
    # A star is described if its phase wanders with this much evidence, as it may do in the blur of a large change.
    described_wander: float = 0.5
    described_gain: float = 6.0  # A star is described if a wave in its residuals has these log odds.
    known_ratio: float = 5.0  # The log odds added for a wave at a ratio of periods that stars are known to have.

    # The evidence in a description.
    step_evidence: float = 10.0  # The evidence for a sure step, before its size is counted.
    half_sure: float = 0.15  # A step with these log odds counts half.
    very_sure: float = 15.0  # Past these log odds a step counts by their fourth root.
    size_power: float = 0.7
    wander_discount: float = 2.3  # How fast a step stops counting, as the same quantity's wander nears its size.
    rare_cycles: float = 5.0  # A new period counts in full if it gains or loses so many cycles over the whole span.
    wander_evidence: float = 20.0
    mode_share: float = 0.28  # A mode's log odds count by this share, since a description finds more than a scan does.


class Costs(NamedTuple):
    """The costs and limits in correcting a period. All are log odds."""

    related_cost: float = 1.0  # The cost of an alias, or of a fraction of the period.
    multiple_cost: float = 8.0  # The cost of a multiple of the period.
    most_for_a_multiple: float = 3.0  # The most that the points may say for a multiple, beyond its cost.
    doubling_cost: float = 9.0  # The cost of twice the period, when the points do not ask for it.
    searched_cost: float = 18.0  # The cost of a period that a search found.
    twin_cost: float = 3.0  # The cost of a cycle that is two humps which the points cannot tell apart.
    eclipse_cost: float = 7.0  # The cost of a fold that is one eclipse, and so probably half an orbit.
    most_doubt: float = 7.0  # Minus the log of a fold's p-value counts up to this. An unscored fold has it all.
    least_odds: float = 7.5  # A new period must beat no period at all by this much.


class FoldNumbers(NamedTuple):
    """The numbers by which a fold's likelihood is computed and its evidence is weighed."""

    # The context.
    large_amplitude: float = 0.42  # In magnitudes. Blending only lowers amplitudes, so above it their scale stretches.
    colour_doubt: float = 0.25  # In magnitudes. Dust and blending move a colour by about this much.
    context_freedom: float = 2.0  # See `Mixture.freedom`.

    # The broad prior, which any star fits.
    band_freedom: float = 0.1  # The share of a harmonic's power by which the bands may differ.
    context_width: float = 3.0  # The standard deviation of the logs of period and amplitude.

    pairs: float = 6.0  # The likelihood is computed for this many pairs of a component and a shift.

    # Evidence, in spreads from the bulk of the stars.
    doubt_discount: float = 4.0  # How fast the likelihood stops counting, as more of the fold is in doubt.
    unusual_cap: float = 3.0  # A minority shape is unusual, but should not win on that alone.
    unusual_noise: float = 3.5  # How much a curve's noise widens the spread of the global score.
    foreign_factor: float = 1.5  # A shape is foreign at this many times the distance of nine tenths of the stars,
    foreign_noise: float = 11.0  # plus this many times its noise;
    foreign_weight: float = 400.0  # and then each further unit counts this much.
    time_noise: float = 20.0  # How fast evidence in time order stops counting, as the fold grows noisier.

"""Combining all the evidence in time order into one strangeness, and combining that with the fold's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pcad_stream.method.numerics.arrays import Array, Rows
from pcad_stream.method.time_order import timing as columns
from pcad_stream.method.time_order.peers import Peers, Traits
from pcad_stream.method.time_order.timing import EvidenceKinds
from pcad_stream.method.tuning import Tuning

_TIE_BREAK = 1e-3  # Stars with no evidence against them are still ranked.


@dataclass(frozen=True)
class Waves(Rows):
    """The strongest wave in each star's residuals from its fold."""

    period: Array  # (stars,), in days; NaN if there is no wave, or if it only modulates the fold.
    gain: Array  # (stars,): the wave's log likelihood beyond what chance gives.

    @staticmethod
    def none(count: int) -> "Waves":
        return Waves(np.full(count, np.nan), np.zeros(count))

    def retested(self, parts: Array, timing: Array, weigh: Callable[[Array, float], Array]) -> Array:
        """Return `parts` unchanged. Formats 2 and 3 override this, to measure the steps a second time."""
        return parts


def of_time_order(
    timing: Array, period: Array, look: Waves, peers: Peers, known: int, kinds: EvidenceKinds, tuning: Tuning
) -> tuple[Array, Array]:
    """Return each star's strangeness in time order, and its parts as (stars, 1 + kinds), a second period's first."""

    def weigh(retest: Array, chance_sigmas: float) -> Array:
        return _weigh(
            retest, peers.z(Traits.of(retest, period, known, tuning)), look.gain > 0, chance_sigmas, kinds, tuning
        )

    z = peers.z(Traits.of(timing, period, known, tuning))
    parts = look.retested(_weigh(timing, z, look.gain > 0, tuning.chance_sigmas, kinds, tuning), timing, weigh)
    second = evidence_of_waves(look.gain, tuning) * np.isfinite(look.period)
    parts = np.column_stack([second, parts])
    return np.sqrt((parts**2).sum(axis=1)) + _TIE_BREAK * z[:, 0], parts


def evidence_of_waves(gain: Array, tuning: Tuning) -> Array:
    """Turn the log likelihood that a wave gains into evidence."""
    return tuning.second_weight * np.log1p(gain / tuning.notable_gain)


def of_both(fold: Array, time_order: Array) -> Array:
    """Add the strangeness of the fold and that of time order in quadrature."""
    return np.hypot(np.maximum(fold, 0), np.maximum(time_order, 0)) + _TIE_BREAK * fold


def _weigh(
    timing: Array, z: Array, has_wave: Array, chance_sigmas: float, kinds: EvidenceKinds, tuning: Tuning
) -> Array:
    """Turn each measure's excess over the star's peers into evidence, as (stars, kinds)."""
    thresholds, weights = np.array([kind.counts(tuning) for kind in kinds]).T
    # The measures are shares of the pulsation, and so come easily to a star whose pulsation hardly shows.
    excess = z * np.exp(tuning.faint_discount * np.minimum(timing[:, columns.SIGNAL, None], 0))
    excess[:, 0] = _excess_scatter(timing, z[:, 0], has_wave, tuning)
    # Among so many stars, and so many times in each, some always stray by three sigmas.
    belief = np.clip((timing[:, columns.SIGMAS] - chance_sigmas) / tuning.belief_sigmas, 0, 1)
    return belief * weights * np.maximum(excess - thresholds, 0)


def _excess_scatter(timing: Array, z: Array, has_wave: Array, tuning: Tuning) -> Array:
    """Discount scatter that may be bad photometry. It counts fully if it has a wave or points minutes apart agree."""
    share = timing[:, columns.JITTER_SHARE]
    log_noise = 2 * (timing[:, columns.JITTER] - timing[:, columns.SIGNAL]) - timing[:, columns.VISITS]
    z = z / (1 + tuning.scatter_noise * share * np.exp(np.minimum(log_noise, 10)))
    in_full = np.minimum(z, tuning.scatter_cap) + tuning.scatter_past_cap * np.maximum(z - tuning.scatter_cap, 0)
    doubted = np.minimum(z, tuning.noise_cap)
    return doubted + (in_full - doubted) * np.maximum(has_wave, np.minimum(2 * share, 1) ** 2)

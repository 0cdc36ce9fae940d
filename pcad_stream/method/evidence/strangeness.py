"""One number from every kind of evidence. Each is a distance from the bulk, which unlike a rank keeps growing."""

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.evidence import timing as columns
from pcad_stream.method.evidence.bulk import Fold, Scales
from pcad_stream.method.evidence.context import context
from pcad_stream.method.evidence.global_shape import global_shape
from pcad_stream.method.evidence.local_shape import local_shape
from pcad_stream.method.evidence.peers import Peers, Traits
from pcad_stream.method.evidence.rarity import rare_context, rare_form
from pcad_stream.method.evidence.second_look import SecondLook
from pcad_stream.method.tuning import Tuning

_FOLD_KINDS = (
    (global_shape, "global_shape"),
    (local_shape, "local_shape"),
    (context, "context"),
    (rare_form, "local_shape"),
    (rare_context, "context"),
)
N_FOLD_KINDS = len(_FOLD_KINDS)
FOLD_EVIDENCE = tuple(why for _, why in _FOLD_KINDS)
# What an alert's `why` calls each column of the evidence.
WHY = (*FOLD_EVIDENCE, "second_period", *(kind.why for kind in columns.KINDS))
EVIDENCE = tuple(dict.fromkeys(WHY))
_TIE_BREAK = 1e-3  # Stars with no evidence against them are still ranked.


def of_fold(fold: Fold, scales: Scales, tuning: Tuning) -> tuple[Array, Array]:
    """The strangeness of the fold with its context, and each kind's part in it."""
    parts = np.array([weigh(fold, scales, tuning) for weigh, _ in _FOLD_KINDS])
    return parts.sum(axis=0), parts.T


def of_time_order(
    timing: Array, period: Array, look: SecondLook, peers: Peers, known: int, tuning: Tuning
) -> tuple[Array, Array]:
    """The strangeness of what the fold leaves over, and each kind's part in it, a second period's first."""
    z = peers.z(Traits.of(timing, period, known, tuning))
    parts = _weigh(timing, z, look.gain > 0, tuning.chance_sigmas, tuning)
    if len(rows := np.flatnonzero(look.changes.any(axis=1))):
        retest = timing[rows]
        retest[:, columns.CHANGE_COLUMNS] = look.changes[rows]
        retest_z = peers.z(Traits.of(retest, period[rows], known, tuning))
        again = tuning.retest_weight * _weigh(retest, retest_z, look.gain[rows] > 0, tuning.retest_sigmas, tuning)
        parts[rows] = np.where(columns.IS_CHANGE, np.maximum(parts[rows], again), parts[rows])
    second = tuning.second_weight * np.log1p(look.gain / tuning.notable_gain) * np.isfinite(look.period)
    parts = np.column_stack([second, parts])
    return np.sqrt((parts**2).sum(axis=1)) + _TIE_BREAK * z[:, 0], parts


def of_both(fold: Array, time_order: Array) -> Array:
    return np.hypot(np.maximum(fold, 0), np.maximum(time_order, 0)) + _TIE_BREAK * fold


def _weigh(timing: Array, z: Array, has_wave: Array, chance_sigmas: float, tuning: Tuning) -> Array:
    thresholds, weights = np.array([kind.counts(tuning) for kind in columns.KINDS]).T
    # The measures are shares of the pulsation, and so come easily to a star whose pulsation hardly shows.
    excess = z * np.exp(tuning.faint_discount * np.minimum(timing[:, columns.SIGNAL, None], 0))
    excess[:, 0] = _excess_scatter(timing, z[:, 0], has_wave, tuning)
    # Of so many stars, and times in each, some always stray by three sigmas.
    belief = np.clip((timing[:, columns.SIGMAS] - chance_sigmas) / tuning.belief_sigmas, 0, 1)
    return belief * weights * np.maximum(excess - thresholds, 0)


def _excess_scatter(timing: Array, z: Array, has_wave: Array, tuning: Tuning) -> Array:
    """Scatter may be only bad photometry. It counts in full if it holds a wave, or if points minutes apart agree."""
    share = timing[:, columns.JITTER_SHARE]
    log_noise = 2 * (timing[:, columns.JITTER] - timing[:, columns.SIGNAL]) - timing[:, columns.VISITS]
    z = z / (1 + tuning.scatter_noise * share * np.exp(np.minimum(log_noise, 10)))
    in_full = np.minimum(z, tuning.scatter_cap) + tuning.scatter_past_cap * np.maximum(z - tuning.scatter_cap, 0)
    doubted = np.minimum(z, tuning.noise_cap)
    return doubted + (in_full - doubted) * np.maximum(has_wave, np.minimum(2 * share, 1) ** 2)

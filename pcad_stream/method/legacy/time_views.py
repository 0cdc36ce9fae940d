"""Format 2's judgement of time order, for each thing that may be known of a curve's photometry."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pcad_stream.method.engine import Scored
from pcad_stream.method.evidence.views import nearest_view
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.calibrate import Calibration
from pcad_stream.method.time_order.peers import Peers, known_of
from pcad_stream.method.time_order.timing import EvidenceKinds
from pcad_stream.method.time_order.weighing import Waves, of_both, of_time_order
from pcad_stream.method.tuning import Tuning


@dataclass(frozen=True)
class LegacyTimeView:
    """How curves with times and one kind of photometry are judged. Each is calibrated apart."""

    peers: Peers
    suspect: float  # The strangeness in time order above which a star gets a second look.
    time_order: Calibration  # The calibration of `time_p_value`.
    both: Calibration  # The calibration of `p_value`.


def add_time_order(
    views: Mapping[int, LegacyTimeView],
    prepared: Prepared,
    of_fold: Array,
    look: Waves,
    kinds: EvidenceKinds,
    tuning: Tuning,
    scored: Scored,
) -> None:
    """Add time order to `scored` in place. Its evidence ends with a second period's column and those of the `kinds`."""
    scored.second_period[:] = look.period
    photometry = np.where(prepared.usable, known_of(prepared.timing, prepared.rms), -1)
    for kind in set(photometry.tolist() if views else ()) - {-1}:
        rows = photometry == kind
        known = nearest_view(views, kind)
        view, stars = views[known], (prepared.timing[rows], prepared.period[rows], look.take(rows))
        strangeness, scored.evidence[rows, -1 - len(kinds) :] = of_time_order(*stars, view.peers, known, kinds, tuning)
        scored.suspect[rows] = strangeness > view.suspect
        scored.time_p_value[rows] = view.time_order.p_values(strangeness, tuning.tail_shape)
        scored.p_value[rows] = view.both.p_values(of_both(of_fold[rows], strangeness), tuning.tail_shape)

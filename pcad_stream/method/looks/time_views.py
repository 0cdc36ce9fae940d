"""Judging time order against what is usual, for each thing that may be known of a curve's photometry."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.calibration.wild import Calibrator
from pcad_stream.method.engine import Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.time_order.peers import Peers, Traits, known_of
from pcad_stream.method.time_order.second_look import SecondLook
from pcad_stream.method.time_order.timing import Kinds
from pcad_stream.method.time_order.weighing import of_both, of_time_order
from pcad_stream.method.tuning import Tuning

MIN_STARS = 30
_ENOUGH_TIMED = 500


@dataclass(frozen=True)
class TimeView:
    """How curves with times and one kind of photometry are judged. Each is calibrated apart."""

    peers: Peers
    suspect: float  # The strangeness in time order above which a star gets a second look.
    time_order: Calibration
    both: Calibration


def add_time_order(
    views: Mapping[int, TimeView],
    prepared: Prepared,
    of_fold: Array,
    look: SecondLook,
    kinds: Kinds,
    tuning: Tuning,
    scored: Scored,
) -> None:
    """Fill in `scored`. The last columns of its evidence are a second period's, and then those of the `kinds`."""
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


def fit_time_views(
    stars: Prepared,
    look_at: Callable[[Array], SecondLook],
    of_fold: Callable[[int], Array],
    calibrate: Calibrator,
    kinds: Kinds,
    tuning: Tuning,
    rng: np.random.Generator,
) -> dict[int, TimeView]:
    """`look_at` takes a second look at some rows. `of_fold` gives every fold's strangeness, by what is known of it."""
    # A few stars with times among many without, as just after an upgrade, would calibrate worse than the folds do.
    least = max(MIN_STARS, min(len(stars) // 4, _ENOUGH_TIMED))
    members = members_of(known_of(stars.timing, stars.rms), least)
    peers = {
        known: Peers.of(Traits.of(stars.timing[rows], stars.period[rows], known, tuning), tuning, rng)
        for known, rows in members.items()
    }

    def weigh(known: int, look: SecondLook) -> Array:
        rows = members[known]
        return of_time_order(stars.timing[rows], stars.period[rows], look, peers[known], known, kinds, tuning)[0]

    suspect, suspects = {}, {}
    for known, rows in members.items():
        at_first_look = weigh(known, SecondLook.not_taken(len(rows), kinds))
        suspect[known] = float(np.quantile(at_first_look, 1 - tuning.suspect_share))
        suspects[known] = np.flatnonzero(at_first_look > suspect[known])
    wanted = np.array(sorted({row for known, rows in members.items() for row in rows[suspects[known]].tolist()}), int)
    looks = SecondLook.not_taken(len(stars), kinds).with_rows(wanted, look_at(wanted))
    views = {}
    for known, rows in members.items():
        own = SecondLook.not_taken(len(rows), kinds).with_rows(suspects[known], looks.take(rows[suspects[known]]))
        strangeness = weigh(known, own)
        both = calibrate(of_both(of_fold(known)[rows], strangeness), rows)
        views[known] = TimeView(peers[known], suspect[known], calibrate(strangeness, rows), both)
    return views


def members_of(bits: Array, least: int) -> dict[int, Array]:
    """For each of the four views with enough stars, fullest first, the rows of which at least that much is known."""
    rows = {view: np.flatnonzero((bits >= 0) & (bits & view == view)) for view in (3, 2, 1, 0)}
    return {view: members for view, members in rows.items() if len(members) >= least}


def nearest_view(views: Collection[int], bits: int) -> int:
    """The view that uses the most of what is known of a curve, and nothing else."""
    return max(view for view in views if view & bits == view)

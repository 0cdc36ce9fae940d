"""Learning what is usual, and calibrating it, for each thing that may be known of a curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcad_stream.method.calibration.wild import Calibrator
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.legacy import strangeness
from pcad_stream.method.legacy.bulk import Fold, Scales
from pcad_stream.method.legacy.density import Mixture, Surprise
from pcad_stream.method.legacy.features import HAS_AMPLITUDE, HAS_PERIOD, Features, columns_for, context_of
from pcad_stream.method.legacy.fit_density import fill_context, refine
from pcad_stream.method.legacy.format_1 import View
from pcad_stream.method.legacy.format_2 import TimeView
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.legacy.rarity import Landmarks, places_of
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.points.curve import Curve, has_times
from pcad_stream.method.time_order import weighing
from pcad_stream.method.time_order.peers import IN_MAGNITUDES, Peers, Traits, known_of
from pcad_stream.method.time_order.second_look import SecondLook
from pcad_stream.method.tuning import Tuning

MIN_STARS = 30
_ENOUGH_TIMED = 500
_FOLDS = 8
_CHUNK = 64


class Weighed(NamedTuple):
    """A view before it is calibrated."""

    scales: Scales
    landmarks: Landmarks
    rows: Array
    strangeness: Array  # Of every star, and NaN outside `rows`.


def fit_views(weighed: dict[int, Weighed], calibrate: Calibrator) -> dict[int, View]:
    return {kind: View(own.scales, calibrate(own.strangeness[own.rows], own.rows)) for kind, own in weighed.items()}


def weigh_folds(
    mixture: Mixture, stars: Prepared, features: Features, taught: Array, tuning: Tuning, rng: np.random.Generator
) -> dict[int, Weighed]:
    """A star is scored by a density refitted without it, since the stars that shaped one look too ordinary."""
    members = _members(context_of(features), MIN_STARS)
    surprise = {kind: np.empty(len(features.noise)) for kind in members}
    part = np.arange(len(features.noise)) % _FOLDS
    filled = fill_context(features, rng)
    for held_out in range(_FOLDS):
        refitted = refine(mixture, filled.take(taught[part[taught] != held_out]), 4, tuning)
        unseen = filled.take(part == held_out)
        for kind in members:
            surprise[kind][part == held_out] = Surprise(refitted, columns_for(kind), tuning)(unseen)
    weighed = {}
    for kind, rows in members.items():
        landmarks, rarity = Landmarks.of(places_of(stars, kind, tuning)[rows], stars.noise[rows], tuning)
        fold = Fold(
            1 - features.global_score[rows], features.noise[rows], surprise[0][rows], surprise[kind][rows], *rarity
        )
        scales = Scales.of(fold)
        of_fold = np.full(len(stars), np.nan)
        of_fold[rows] = strangeness.of_fold(fold, scales, tuning)[0]
        weighed[kind] = Weighed(scales, landmarks, rows, of_fold)
    return weighed


def fit_time_views(
    stars: Prepared,
    curves: Sequence[Curve] | None,
    folds: dict[int, Weighed],
    calibrate: Calibrator,
    tuning: Tuning,
    rng: np.random.Generator,
) -> dict[int, TimeView]:
    """Without `curves`, no star gets a second look."""
    # A few stars with times among many without, as just after an upgrade, would calibrate worse than the folds do.
    least = max(MIN_STARS, min(len(stars) // 4, _ENOUGH_TIMED))
    members = _members(known_of(stars.timing, stars.rms), least)
    peers = {
        known: Peers.of(Traits.of(stars.timing[rows], stars.period[rows], known, tuning), tuning, rng)
        for known, rows in members.items()
    }

    def weigh(known: int, look: SecondLook) -> Array:
        rows = members[known]
        return weighing.of_time_order(stars.timing[rows], stars.period[rows], look, peers[known], known, KINDS, tuning)[
            0
        ]

    suspect, suspects = {}, {}
    for known, rows in members.items():
        at_first_look = weigh(known, SecondLook.not_taken(len(rows), KINDS))
        suspect[known] = float(np.quantile(at_first_look, 1 - tuning.suspect_share))
        suspects[known] = np.flatnonzero(at_first_look > suspect[known])
    looks = SecondLook.not_taken(len(stars), KINDS)
    wanted = {row for known, rows in members.items() for row in rows[suspects[known]].tolist()}
    if curves is not None and (looked_at := sorted(row for row in wanted if has_times(curves[row]))):
        looks = looks.with_rows(np.array(looked_at), _second_looks([curves[row] for row in looked_at], tuning))
    views = {}
    for known, rows in members.items():
        own = SecondLook.not_taken(len(rows), KINDS).with_rows(suspects[known], looks.take(rows[suspects[known]]))
        of_time_order = weigh(known, own)
        context = HAS_PERIOD | (HAS_AMPLITUDE if known & IN_MAGNITUDES else 0)
        both = calibrate(weighing.of_both(folds[context].strangeness[rows], of_time_order), rows)
        views[known] = TimeView(peers[known], suspect[known], calibrate(of_time_order, rows), both)
    return views


def _members(bits: Array, least: int) -> dict[int, Array]:
    """For each of the four views with enough stars, fullest first, the rows of which at least that much is known."""
    rows = {view: np.flatnonzero((bits >= 0) & (bits & view == view)) for view in (3, 2, 1, 0)}
    return {view: members for view, members in rows.items() if len(members) >= least}


def _second_looks(curves: list[Curve], tuning: Tuning) -> SecondLook:
    chunks = (curves[start : start + _CHUNK] for start in range(0, len(curves), _CHUNK))
    return SecondLook.join(list(in_parallel(lambda chunk: SecondLook.at(chunk, KINDS, tuning), chunks)))

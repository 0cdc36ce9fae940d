"""The training stars at one length, each looked at as closely as scoring would look at it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.evidence.views import MIN_STARS, members_of
from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD
from pcad_stream.method.format_4.described_evidence import DescribedEvidence
from pcad_stream.method.format_4.families import N_FOLD
from pcad_stream.method.format_4.numbers import KINDS
from pcad_stream.method.format_4.oddities import Examined
from pcad_stream.method.format_4.preparation import Preparation4, PreparedStars
from pcad_stream.method.format_4.screening import descriptions_of, may_reach_top, waves_of
from pcad_stream.method.format_4.strangeness import N_WEIGHED, in_time_order
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.points.curve import Curve, has_times
from pcad_stream.method.population.ladder import Ladder, StrangenessSample
from pcad_stream.method.population.twins import Census
from pcad_stream.method.time_order.peers import IN_MAGNITUDES, Peers, known_of
from pcad_stream.method.time_order.weighing import Waves

_AT_ONCE = 64
_TURNS = 2


class Rung:
    """The training stars, cut to one length. `numbers` are their indices among all the training stars.

    A rung is given the evidence of its folds, then looks closer, and then gives the samples for the calibrations.
    """

    def __init__(
        self, stars: PreparedStars, curves: Sequence[Curve], numbers: Array, preparation: Preparation4
    ) -> None:
        self.stars, self.numbers, self.preparation = stars, numbers, preparation
        self._curves = curves
        self._folds: dict[int, tuple[Array, Array]] = {}  # By view: its rows, and every star's evidence.
        self._edge = 0.0
        self._members: dict[int, Array] = {}  # By view of time order: its rows.
        self._peers: dict[int, Peers] = {}  # By view of time order.
        self._is_suspect: dict[int, Array] = {}  # By view of time order: a mask over its members.
        self._found = DescribedEvidence.undescribed(Waves.none(len(stars)))
        self._is_described = np.zeros(len(stars), bool)

    def add_folds(self, known: int, rows: Array, weighed: Array, edge: float) -> None:
        """Keep the evidence that `weigh` gave the folds of these rows, in the view `known`."""
        evidence = np.zeros((len(self.stars), N_FOLD + 1 + len(KINDS)))
        evidence[rows, :N_WEIGHED] = weighed
        self._folds[known] = rows, evidence
        if known == 0:  # Scoring takes the edge from this view too.
            self._edge = edge

    def suspect_levels(self, peers: dict[int, Peers]) -> dict[int, float]:
        """Return, by view, the strangeness in time order above which a star's residuals are searched for a wave."""
        members, share = self._timed(1), self.preparation.tuning.suspect_share
        return {
            known: float(np.quantile(self._first_look(members[known], peers[known], known), 1 - share))
            for known in peers
        }

    def look_closer(
        self, peers: dict[int, Peers], suspect: dict[int, float], least: int, census: Census | None
    ) -> None:
        """Search the suspects for waves, and describe the stars near the top.

        With no `census`, the stars are counted among themselves. A view needs at least `least` stars.

        Scoring describes whatever the calibration puts near the top, and the calibration moves as stars are described.
        So the two take turns.
        """
        self._peers = peers
        self._members = members = {known: rows for known, rows in self._timed(least).items() if known in peers}
        self._is_suspect = {
            known: self._first_look(rows, peers[known], known) > suspect[known] for known, rows in members.items()
        }
        suspects = {row for known, rows in members.items() for row in rows[self._is_suspect[known]].tolist()}
        self._found = DescribedEvidence.undescribed(self._waves(sorted(suspects)))
        for _ in range(_TURNS if self._curves and 0 in members else 0):
            fullest = max(known for known in members if len(members[known]) == len(members[0]))
            self._describe(self._near_top(fullest, census or self.examined().census()))

    def examined(self) -> Examined:
        """Return each star's evidence, from the fullest view that it belongs to."""
        evidence, look = self._folds[0][1].copy(), DescribedEvidence.undescribed(Waves.none(len(self.stars)))
        for _, (rows, of_folds) in sorted(self._folds.items()):
            evidence[rows] = of_folds[rows]
        for known, rows in sorted(self._members.items()):
            in_view, _, seen = self._weighed(known)
            evidence[rows, N_FOLD:], look = in_view[:, N_FOLD:], look.with_rows(rows, seen)
        in_time = np.linalg.norm(evidence[:, N_FOLD:], axis=1)
        return Examined(self.stars, evidence, in_time, look, self.preparation, self._edge, self.numbers)

    def samples_of_folds(self, known: int, census: Census) -> tuple[StrangenessSample, StrangenessSample] | None:
        """Return the folds' strangeness before and after their twins are counted, or None if they are too few."""
        rows, evidence = self._folds[known]
        if len(rows) < MIN_STARS:
            return None
        untimed, look = np.full(len(rows), np.nan), DescribedEvidence.undescribed(Waves.none(len(rows)))
        examined = self._as_known(rows, known, evidence[rows], untimed, look)
        points = self.stars.points[rows]
        return StrangenessSample(evidence[rows].sum(axis=1), points), StrangenessSample(
            examined.counted(census).strangeness, points
        )

    def samples_in_time(self, known: int, census: Census) -> tuple[StrangenessSample, StrangenessSample] | None:
        """Return the strangeness in time order and the overall strangeness, or None if the view has too few stars."""
        return _samples(self._in_view(known), census) if known in self._members else None

    def _in_view(self, known: int) -> Examined:
        """Return the stars of a view of time order, with their evidence in it."""
        return self._as_known(self._members[known], _of_folds(known), *self._weighed(known))

    def _timed(self, least: int) -> dict[int, Array]:
        return members_of(known_of(self.stars.timing, self.stars.rms), least)

    def _as_known(self, rows: Array, known: int, evidence: Array, in_time: Array, look: DescribedEvidence) -> Examined:
        """Return these rows with their evidence, hiding any period or amplitude that the view of folds does not use."""
        stars, unknown = self.stars.take(rows), np.full(len(rows), np.nan)
        period, rms = stars.period if known & HAS_PERIOD else unknown, stars.rms if known & HAS_AMPLITUDE else unknown
        stars = replace(stars, period=period, rms=rms)
        return Examined(stars, evidence, in_time, look, self.preparation, self._edge, self.numbers[rows])

    def _first_look(self, rows: Array, peers: Peers, known: int) -> Array:
        return in_time_order(self.stars, rows, Waves.none(len(rows)), peers, known, self.preparation)[0]

    def _weighed(self, known: int) -> tuple[Array, Array, DescribedEvidence]:
        """Return the evidence, the strangeness in time order and the findings of the stars in a view of time order."""
        rows = self._members[known]
        is_seen, look = self._is_suspect[known] | self._is_described[rows], self._found.take(rows)
        look = replace(look, period=np.where(is_seen, look.period, np.nan), gain=look.gain * is_seen)
        evidence = self._folds[_of_folds(known)][1][rows]
        in_time, evidence[:, N_FOLD:] = in_time_order(
            self.stars, rows, look, self._peers[known], known, self.preparation
        )
        return evidence, in_time, look

    def _near_top(self, known: int, census: Census) -> Array:
        rows, examined, tail_shape = self._members[known], self._in_view(known), self.preparation.tuning.tail_shape
        time_p_value, p_value = (
            Ladder.of([sample]).p_values(sample, tail_shape) for sample in _samples(examined, census)
        )
        signs = examined.evidence, examined.look.gain, (time_p_value, p_value)
        return rows[may_reach_top((self._curves[row] for row in rows), *signs, self.preparation.closer)]

    def _describe(self, rows: Array) -> None:
        """Describe the rows not yet described. Only the findings are kept: a description is larger than its curve."""
        closer, tuning = self.preparation.closer, self.preparation.tuning
        described = descriptions_of(self._curves, rows[~self._is_described[rows]], self.preparation)
        if findings := {row: DescribedEvidence.of([star], closer, tuning) for row, star in described}:
            rows = np.array(list(findings))
            self._found = self._found.with_rows(rows, DescribedEvidence.join(list(findings.values())))
            self._is_described[rows] = True

    def _waves(self, suspects: list[int]) -> Waves:
        """Search the suspects' residuals for waves. The result has a row for every star of the rung."""
        curves, waves = self._curves, Waves.none(len(self.stars))
        rows = [row for row in suspects if curves and has_times(curves[row])]

        def search(start: int) -> Waves:
            return waves_of([curves[row] for row in rows[start : start + _AT_ONCE]], self.preparation)

        parts = list(in_parallel(search, range(0, len(rows), _AT_ONCE)))
        return waves.with_rows(np.array(rows), Waves.join(parts)) if rows else waves


def _samples(examined: Examined, census: Census) -> tuple[StrangenessSample, StrangenessSample]:
    points = examined.stars.points
    return StrangenessSample(examined.in_time, points), StrangenessSample(examined.counted(census).strangeness, points)


def _of_folds(known: int) -> int:
    """Return the view of the folds that goes with a view of time order."""
    return HAS_PERIOD | (HAS_AMPLITUDE if known & IN_MAGNITUDES else 0)

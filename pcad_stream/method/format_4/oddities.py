"""The ways in which each star is strange, as the census counts them: its fold, each mode, and each other evidence."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcad_stream.method.fold.rarity import places_of
from pcad_stream.method.format_4.described_evidence import FURTHER_MODES, DescribedEvidence
from pcad_stream.method.format_4.families import N_FOLD
from pcad_stream.method.format_4.numbers import KINDS
from pcad_stream.method.format_4.preparation import Preparation4, PreparedStars
from pcad_stream.method.format_4.strangeness import in_all
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.twins import Census, Oddities

# These are the columns of a star's strengths. Models store each one's kind.
_FOLD, _MODES, _OTHERS = 0, slice(1, 2 + FURTHER_MODES), slice(2 + FURTHER_MODES, None)
_SCATTER = _OTHERS.start
_CONTEXT = 3  # The column of a fold's evidence that holds the rarity of its context.
_MODE = 1  # The kind of every mode.
_KINDS = np.array([0, *[_MODE] * (1 + FURTHER_MODES), *range(2, 2 + len(KINDS))])
_MOST_STARS = 20_000
_NEAR_THE_TOP = 0.02
_SHARP = 2.5  # A form beyond this, in the units of a place, is compressed.


class Counted(NamedTuple):
    """Each star's evidence after its twins are counted."""

    evidence: Array  # (stars, columns): what each column of the evidence keeps.
    strangeness: Array  # (stars,)
    strongest: Array  # (stars,): the column of the strengths that holds the star's strongest oddity.
    twins: Array  # (stars,): the twins of that oddity in the census; NaN if the star has no oddity there.


@dataclass(frozen=True)
class Examined:
    """Some stars, with all the evidence against them before their twins are counted."""

    stars: PreparedStars
    evidence: Array  # (stars, columns), laid out as `N_FOLD` says.
    in_time: Array  # The strangeness in time order; NaN for a star that is judged by its fold alone.
    look: DescribedEvidence
    preparation: Preparation4
    edge: float  # The distance within which nine stars in ten lie, from `Scales`.
    star_numbers: Array | None = None  # Each star's index among the training stars; None outside training.

    def census(self) -> Census:
        """Take a census of the first stars' oddities. The stars must be in random order."""
        strengths, numbers = self._strengths[:_MOST_STARS].round(2), self.preparation.counting
        oddities = self._oddities(strengths, *np.nonzero(strengths > numbers.least_oddity))
        return Census(oddities, len(strengths), numbers, Census.extent_of(*self._log_period_and_rms))

    def groups_near_the_top(self, census: Census) -> list[Array]:
        """Return the rows of each group of stars near the top whose strongest oddities are joined by being twins."""
        counted = self.counted(census)
        rows = np.argsort(-counted.strangeness[:_MOST_STARS])[: int(_NEAR_THE_TOP * census.stars)]
        rows = rows[np.isfinite(counted.twins[rows])]
        columns = counted.strongest[rows]
        strongest = self._oddities(self._strengths, rows, columns)
        return [rows[group] for group in strongest.groups()] if len(rows) else []

    def counted(self, census: Census) -> Counted:
        """Cut down each oddity by its twins in the census, and return what is left."""
        numbers, before = census.numbers, self._strengths
        kept, twins = before.copy(), np.full(before.shape, np.nan)
        rows, columns = np.nonzero(before > numbers.least_oddity)
        if len(rows):
            oddities = self._oddities(before, rows, columns)
            allowance = np.where(oddities.kind == _MODE, numbers.room_of_a_mode, numbers.room)
            kept[rows, columns], twins[rows, columns] = census.count(oddities, allowance)
        kept[:, _FOLD] /= (1 + (kept[:, _FOLD] / numbers.most_of_a_fold) ** 4) ** 0.25
        evidence, outlying = self._as_evidence(kept), census.outlying(*self._log_period_and_rms)
        evidence[:, _CONTEXT] += outlying / numbers.of_a_fold
        kept[:, _FOLD] += outlying
        strongest = _strongest(kept, np.isfinite(twins), evidence)
        return Counted(evidence, self._strangeness(kept), strongest, twins[np.arange(len(kept)), strongest])

    def _as_evidence(self, kept: Array) -> Array:
        """Turn the strengths that are kept back into columns of evidence. The fold's columns all keep one share."""
        evidence, before = self.evidence.copy(), self._strengths[:, _FOLD]
        share = np.divide(kept[:, _FOLD], before, np.ones(len(kept)), where=before > 0)
        evidence[:, :N_FOLD] *= share[:, None]
        evidence[:, 0] += (1 - share) * self._far_foreign
        evidence[:, N_FOLD] = kept[:, _MODES].sum(axis=1) / self.preparation.counting.of_a_mode
        evidence[:, N_FOLD + 1 :] = kept[:, _OTHERS]
        return evidence

    def _strangeness(self, kept: Array) -> Array:
        tie_break = self.in_time - np.linalg.norm(self.evidence[:, N_FOLD:], axis=1)
        in_time = np.hypot(kept[:, _MODES].sum(axis=1), np.linalg.norm(kept[:, _OTHERS], axis=1))
        return in_all(kept[:, _FOLD] + self._far_foreign, in_time + tie_break)

    @cached_property
    def _far_foreign(self) -> Array:
        """The evidence of a shape so far off that it is strange however many share it, as in the paper."""
        numbers, reach = self.preparation.numbers, self.preparation.counting.far_foreign * self.edge
        return np.maximum(self.evidence[:, 0] - numbers.unusual_cap - numbers.foreign_weight * reach, 0)

    @cached_property
    def _log_period_and_rms(self) -> Array:
        return np.log(np.clip([self.stars.period, self.stars.rms], 1e-6, 1e6))

    @cached_property
    def _strengths(self) -> Array:
        """The weighted strength of each possible oddity: the fold, each mode, and each other kind of evidence."""
        numbers, evidence = self.preparation.counting, self.evidence
        of_fold = numbers.of_a_fold * (evidence[:, :N_FOLD].sum(axis=1) - self._far_foreign)
        of_modes = numbers.of_a_mode * np.column_stack([evidence[:, N_FOLD], self.look.further_evidence])
        return np.column_stack([of_fold, of_modes, evidence[:, N_FOLD + 1 :]])

    def _oddities(self, strengths: Array, rows: Array, columns: Array) -> Oddities:
        stars = np.full(len(rows), -1) if self.star_numbers is None else self.star_numbers[rows]
        return Oddities(_KINDS[columns], strengths[rows, columns], self._places(rows, columns), stars)

    def _places(self, rows: Array, columns: Array) -> Array:
        """Place each oddity by its star's form and period.

        A fold is also placed by its amplitude, and a mode by its ratio to the main period.
        """
        numbers, stars, look = self.preparation.counting, self.stars.take(rows), self.look
        period, amplitude = self._log_period_and_rms[:, rows]
        periods = np.column_stack([stars.period, look.period[rows], look.further_periods[rows], stars.period])
        ratio = np.nan_to_num(np.log(periods[np.arange(len(rows)), columns.clip(max=_OTHERS.start)] / stars.period))
        near = ratio.clip(-np.log(2), np.log(2))
        form, is_fold = places_of(stars, 0, self.preparation.rarity), columns == _FOLD
        places = (
            # Sharp folds differ much in how sharp they seem, which must not part the stars of one class.
            np.where(is_fold[:, None], form, _SHARP * np.arcsinh(form / _SHARP)),
            period / numbers.period_apart,
            amplitude / numbers.amplitude_apart * is_fold,
            near / numbers.near_ratio_apart + (ratio - near) / numbers.far_ratio_apart,
        )
        return np.column_stack(places).round(3)


def _strongest(kept: Array, is_oddity: Array, evidence: Array) -> Array:
    """Return the column of the oddity that names each star's family. Scatter gives way to any signal that causes it."""
    in_time = np.where(is_oddity, kept, 0)
    in_time[:, _FOLD] = 0
    in_time[np.delete(in_time, _SCATTER, axis=1).any(axis=1), _SCATTER] = 0
    fold_leads = evidence[:, :N_FOLD].sum(axis=1) > np.linalg.norm(evidence[:, N_FOLD:], axis=1)
    return np.where(fold_leads, _FOLD, in_time.argmax(axis=1))

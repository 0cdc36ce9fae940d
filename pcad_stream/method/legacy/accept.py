"""Format 2's rules for when another period takes the place of the given one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcad_stream.method.engine import Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.legacy.numbers import Margins, Retesting
from pcad_stream.method.legacy.trials import ALIAS, DOUBLE, FRACTION, MULTIPLE, REFINED, SEARCHED, LegacyTrial, Trials
from pcad_stream.method.population.form import (
    DISTINCT,
    ECLIPSE,
    SYMMETRIC,
    forms_of,
    has_one_minimum,
    is_hopeless,
    skewness_of,
)
from pcad_stream.method.time_order.periodogram import is_nightly
from pcad_stream.method.tuning import Tuning


class Format2Standing(NamedTuple):
    """How a star looks at one period."""

    usable: bool
    hopeless: bool
    nightly: bool
    eclipsing: bool
    one_minimum: bool
    form: str
    surprise: float
    shape_p_value: float
    time_p_value: float


@dataclass(frozen=True)
class Rules:
    """Format 2's `Referee`, which accepts a trial period by a margin for each kind of trial."""

    margins: Margins
    tuning: Tuning
    retesting: Retesting

    def standings(self, prepared: Prepared, scored: Scored) -> list[Format2Standing]:
        columns = (
            prepared.usable,
            is_hopeless(prepared, self.tuning),
            is_nightly(1 / prepared.period),
            skewness_of(prepared.shapes) < -0.8,
            has_one_minimum(prepared),
            forms_of(prepared),
            scored.surprise,
            np.nan_to_num(scored.shape_p_value),
            scored.time_p_value,
        )
        return [Format2Standing(*row) for row in zip(*columns, strict=True)]

    def most_merit(self, trial: LegacyTrial, before: Format2Standing) -> float:
        return np.inf

    def candidates(self, star: Trials, trial: LegacyTrial, before: Format2Standing) -> Iterator[LegacyTrial]:
        if self._points_allow(trial, before):
            yield trial

    def _points_allow(self, trial: LegacyTrial, before: Format2Standing) -> bool:
        """Return whether any opinion of the model's could get the trial accepted."""
        if not before.usable and not before.nightly and trial.gain < self.margins.multiple_margin:
            return False  # A flat fold is beaten by any lucky one.
        if not trial.steady and (trial.kind == REFINED or before.time_p_value < self.tuning.strange_p):
            return False
        return _doubles_an_eclipse(trial, before) or trial.gain > max(self._margin(trial) - self.margins.most_prior, 0)

    def merit(self, trial: LegacyTrial, before: Format2Standing, after: Format2Standing) -> float:
        """Return a merit for choosing among the trials that the points allow, or minus infinity to refuse this one."""
        if not after.usable or after.hopeless:
            return -np.inf
        # How much likelier the model finds the star, as a log. Almost any period beats none, or one of a day.
        prior = before.surprise - after.surprise if before.usable and not before.nightly else self.margins.most_prior
        was_strange = before.shape_p_value < self.tuning.strange_p
        cured = was_strange and after.shape_p_value > max(self.tuning.ordinary_p, 3 * before.shape_p_value)
        eased = cured or (was_strange and prior > self.margins.most_prior)
        if trial.kind == FRACTION:
            # The points cannot tell a binary with equal minima from a star of half its period.
            by_form = {DISTINCT: eased or not before.eclipsing, SYMMETRIC: cured, ECLIPSE: False}
            accepted = by_form[after.form]
        elif eased and _doubles_an_eclipse(trial, before):
            accepted = True
        elif trial.kind in (DOUBLE, MULTIPLE) and after.shape_p_value < min(
            before.shape_p_value, self.tuning.ordinary_p
        ):
            accepted = False  # A longer fold fits an irregular star better by following its single cycles.
        else:
            accepted = trial.gain + np.clip(
                prior, -2 * self.margins.most_prior, self.margins.most_prior
            ) > self._margin(trial)
        return trial.gain + prior if accepted else -np.inf

    def _margin(self, trial: LegacyTrial) -> float:
        margins = {
            FRACTION: 0.0,
            DOUBLE: self.margins.multiple_margin,
            MULTIPLE: self.margins.multiple_margin,
            ALIAS: self.margins.alias_margin,
            REFINED: self.margins.refine_margin,
            SEARCHED: self.margins.search_margin,
        }
        return margins[trial.kind]


def _doubles_an_eclipse(trial: LegacyTrial, before: Format2Standing) -> bool:
    """Return whether the trial doubles the period of a fold that is one eclipse.

    Twice a period always fits as well as the period, so it needs a reason: either this or a better fit.
    """
    return trial.kind == DOUBLE and before.eclipsing and before.one_minimum

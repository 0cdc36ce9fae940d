"""Describing a star. Its fold comes first, and then each further term for as long as one pays for itself."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pcad_stream.method.describe.changes import has_change, with_a_change, with_a_trend
from pcad_stream.method.describe.fit import RARITY, WANDER, Fit, Proposal, fit
from pcad_stream.method.describe.form import FittedEclipse, Form, Measure, least_eccentricity
from pcad_stream.method.describe.mode_kinds import FittedMode, modes_of
from pcad_stream.method.describe.modes import with_a_mode
from pcad_stream.method.describe.noise import NIGHTLY, OF_AMPLITUDE, OF_MEAN, OF_PHASE, WHITE, gains_from_wander
from pcad_stream.method.describe.period import refined
from pcad_stream.method.describe.shape import sharpened, without_period
from pcad_stream.method.describe.terms import (
    AMPLITUDE_STEP,
    AMPLITUDE_TREND,
    DATE,
    DRIFT,
    FIRST_MEAN,
    FREQUENCY_STEP,
    LAG,
    MEAN_STEP,
    TREND,
    WAVE,
)
from pcad_stream.method.describe.timings import (
    FittedEphemeris,
    FittedTiming,
    epoch_of,
    frequency_at,
    period_of,
    periods_apart,
    spread_of_periods,
    timings_of,
)
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.series import Series, foldable_series

What = Literal["mean", "amplitude", "phase", "period"]
_FAR, _SURE = 3.0, 4.0  # In sigmas.
_NIGHTS_FOR_A_FORM = 25  # A band with fewer has the shape that the bands share.
_LEAST_SHIFT = 0.03  # In cycles over the whole span. A period that moves the fold less is as good as the given one.


class Step(NamedTuple):
    """A sudden change of the star, as it was fitted."""

    what: What
    size: Measure  # For the mean, how much fainter; for the phase, cycles late; for the others, the new over the old.
    time: float  # Of the first point after it.
    gain: float  # The evidence for it, beyond its cost.
    moved: float  # The root mean square by which it moves the points after it, as a share of the wave's.
    wandered: float  # The same, for the slow wander of the quantity that stepped.
    sigmas: float  # Its size over its error.


class FittedPeriodChange(NamedTuple):
    """How much the period changed over all the points, and whether it did so suddenly or steadily."""

    kind: Literal["sudden", "steady", "sudden or steady"]
    size: Measure  # The period at the last point less that at the first, in days.
    gain: float


class FittedWander(NamedTuple):
    """The root mean square of the slow wander of the mean, the amplitude and the phase, or zero where none shows."""

    mean: float  # In magnitudes, or in flux.
    amplitude: float  # As a share of the amplitude.
    phase: float  # In cycles.


@dataclass(frozen=True, eq=False)
class Description:
    """A star's final fit, and the measurements that are read from it when they are first asked for."""

    series: Series
    fit: Fit
    gains: dict[int, float] = field(default_factory=dict)  # By each added term's place: its evidence beyond its cost.
    rivals: dict[int, float | None] = field(default_factory=dict)  # Likewise, what its `Proposal` said.
    cost: float = 0.0
    period_doubt: float = 0.0  # In days: what the doubt about whether it changed, and how, adds to its period's error.

    @cached_property
    def period(self) -> Measure:
        """The period in days that holds at the last point. Its error allows for the changes that nearly won."""
        value, error = period_of(self.fit)
        return Measure(value, float(np.hypot(error, self.period_doubt)))

    @cached_property
    def usual_period(self) -> Measure:
        """The period in days that holds at the middle point. The star is judged at this period."""
        return period_of(self.fit, len(self.series.time) // 2)

    def departs_from(self, period: float) -> bool:
        """Return whether the usual period surely differs from `period`, by enough to change the fold."""
        usual, error = self.usual_period
        return abs(usual - period) > _SURE * error and abs(1 / usual - 1 / period) * self.series.span > _LEAST_SHIFT

    @property
    def evidence(self) -> float:
        """The evidence of the fit, less the cost of finding each added term."""
        return self.fit.evidence - self.cost

    @cached_property
    def odds(self) -> float:
        """The log odds that the star is periodic, against wander and noise alone."""
        return self.fit.evidence - without_period(self.fit).evidence

    @cached_property
    def modes(self) -> list[FittedMode]:
        return modes_of(self.series, self.fit, self.gains, self.rivals)

    @property
    def second_period(self) -> float | None:
        """The period in days of the strongest further mode, if there is one."""
        return next((mode.period.value for mode in self.modes if mode.kind == "mode"), None)

    @cached_property
    def step(self) -> Step | None:
        place = next((term for term in (MEAN_STEP, AMPLITUDE_STEP, LAG, FREQUENCY_STEP) if term in self.gains), None)
        if place is None:
            return None
        found, values = self.fit, self.fit.values
        is_late = found.points.time >= values[DATE]
        unchanged = found.terms.freeing({}, {DATE: found.points.time[-1] + 1}).evaluated(found.points)
        wave = _rms(unchanged[WAVE])
        gain, moved = self.gains[place], _rms((unchanged[0] - found.residual)[is_late]) / wave
        # A step in amplitude may have moved the mean as well, and is named by what moves the points more.
        if place == AMPLITUDE_STEP and abs(values[MEAN_STEP]) > abs(values[AMPLITUDE_STEP]) * wave:
            place = MEAN_STEP
        size, error = float(values[place]), found.error(place)
        named: dict[int, tuple[What, Measure]] = {
            MEAN_STEP: ("mean", Measure(size, error).times(self.series.scale)),
            AMPLITUDE_STEP: ("amplitude", Measure(max(1 + size, 0.0), error)),
            LAG: ("phase", Measure(size - round(size), error)),
            FREQUENCY_STEP: ("period", Measure(found.frequency * self.period.value, error * self.period.value)),
        }
        wandered = self._wanders[{MEAN_STEP: OF_MEAN, AMPLITUDE_STEP: OF_AMPLITUDE}.get(place, OF_PHASE)] / wave
        time = float(self.series.time[is_late.argmax()])
        return Step(*named[place], time, gain, moved, float(wandered), abs(size) / error)

    @cached_property
    def period_change(self) -> FittedPeriodChange | None:
        place = next((term for term in (DRIFT, FREQUENCY_STEP) if term in self.gains), None)
        if place is None:
            return None
        first, last = (1 / float(frequency_at(self.fit.values, time)) for time in self.fit.points.time[[0, -1]])
        size = Measure(last - first, abs((last - first) * self.fit.error(place) / self.fit.values[place]))
        if place == DRIFT:
            return FittedPeriodChange("steady", size, self.gains[place])
        return FittedPeriodChange(
            "sudden" if self.rivals[place] is None else "sudden or steady", size, self.gains[place]
        )

    @property
    def wave_size(self) -> float:
        """The root mean square of the fitted wave, in magnitudes or in flux."""
        return _rms(self.fit.wave) * self.series.scale

    @property
    def trend(self) -> float:
        """How much fainter the star grows in a day, if it does so steadily, in magnitudes or in flux."""
        return float(self.fit.values[TREND] * self.series.scale)

    @property
    def amplitude_trend(self) -> float:
        """By what share of its middle value the amplitude grows in a day, if it does so steadily."""
        return float(self.fit.values[AMPLITUDE_TREND])

    @cached_property
    def wander(self) -> FittedWander:
        units = {OF_MEAN: 1 / self.series.scale, OF_AMPLITUDE: _rms(self.fit.wave), OF_PHASE: _rms(self.fit.slope)}
        return FittedWander(*(self._as_seen(self._wanders[part]) / unit for part, unit in units.items()))

    @cached_property
    def _wanders(self) -> Array:
        """By part of the noise: the root mean square by which its wander moves the points, or zero if none shows."""
        found, noise = self.fit, self.fit.terms.noise
        gains = gains_from_wander(found.residual, found.points.variance, noise, found.kalman, 0.0)
        # A phase that wanders far blurs the shape, which then looks like a wandering amplitude as well.
        gains[OF_AMPLITUDE] *= noise[OF_AMPLITUDE] > noise[OF_PHASE]
        return np.sqrt(noise) * (gains[: len(noise)] > RARITY)

    @cached_property
    def scatter(self) -> float:
        """The scatter of a typical point about the fit, in magnitudes or in flux."""
        return self._as_seen(np.sqrt(self.fit.terms.noise.sum())) * self.series.scale

    def _as_seen(self, size: float) -> float:
        """Hold a size of the noise to that of the residuals. A slow wander swells to follow a quick one."""
        return float(min(size, _rms(self.fit.residual)))

    @cached_property
    def far_nights(self) -> tuple[int, int]:
        """The number of nights with points far fainter than the fit, and the number with points far brighter."""
        sigmas = self.fit.residual / np.sqrt(
            self.fit.variance + self.fit.terms.noise[OF_AMPLITUDE : OF_PHASE + 1].sum()
        )
        faint, bright = (len(np.unique(self.series.night[side * sigmas > _FAR])) for side in (1, -1))
        return faint, bright

    @cached_property
    def steady_fit(self) -> Fit:
        """The fit from which the shape is read.

        It has no wandering amplitude, since that takes a little from the shape.
        """
        noise = self.fit.terms.noise.copy()
        if not noise[OF_AMPLITUDE]:
            return self.fit
        noise[NIGHTLY], noise[OF_AMPLITUDE] = noise[NIGHTLY] + noise[OF_AMPLITUDE], 0
        shape_and_means = self.fit.terms.holding(*range(FIRST_MEAN, len(self.fit.values)))
        return fit(self.fit.points, shape_and_means._replace(noise=noise))

    @cached_property
    def form(self) -> Form:
        """The measurements of the shape that the bands share."""
        return Form(self.steady_fit)

    @cached_property
    def eclipses(self) -> list[FittedEclipse]:
        """The primary and any secondary eclipse. The list is empty unless the star is a binary."""
        return self.form.eclipses() if self.form.is_binary() else []

    @cached_property
    def ephemeris(self) -> FittedEphemeris:
        form = self.form if self.steady_fit is self.fit else Form(self.fit)
        phases = form.phases_of_primary() if self.eclipses else form.phases_of_maximum()
        phases += self.phase_of_epoch - phases[0]
        return FittedEphemeris(epoch_of(self.series, self.fit, form.drawn, phases), self.period)

    @cached_property
    def phase_of_epoch(self) -> float:
        """The phase of the shape's primary eclipse, or else of its maximum light."""
        return float((self.form.phases_of_primary() if self.eclipses else self.form.phases_of_maximum())[0])

    @cached_property
    def timings(self) -> list[FittedTiming]:
        return timings_of(self.series, self.steady_fit, self.ephemeris, self.phase_of_epoch, self._secondary)

    @cached_property
    def periods_apart(self) -> Measure | None:
        """The secondary eclipse's period less the primary's, in days.

        It is measured only for detached eclipses, since spots move the minima of a closer pair.
        """
        is_timed = self._secondary is not None and least_eccentricity(self.eclipses)
        return periods_apart(self.fit, self.phase_of_epoch, self._secondary or 0) if is_timed else None

    @property
    def _secondary(self) -> float | None:
        return self.eclipses[1].phase.value if len(self.eclipses) > 1 else None

    @cached_property
    def forms(self) -> list[Form]:
        """The shape of each band. A band with enough nights is fitted apart, at the star's ephemeris."""
        return [self._form_in(band) for band in range(len(self.series.bands))]

    def _form_in(self, band: int) -> Form:
        found, rows = self.steady_fit, self.fit.points.band == band
        if rows.all() or len(np.unique(self.series.night[rows])) < _NIGHTS_FOR_A_FORM:
            return self.form
        means = FIRST_MEAN + np.unique(found.points.group[rows])
        return Form(fit(found.points.take(rows), found.terms.holding(*means)))


def description_of(curve: Curve) -> Description:
    """Describe a curve, starting from its given period. Raises ValueError, with the cause, if it cannot."""
    series = foldable_series(curve)
    return describe(series, refined(series, curve.period or 0.0))


def describe(series: Series, found: Fit) -> Description:
    """Add terms to `found`, the plain fold at the best period, for as long as one raises the evidence."""
    gains: dict[int, float] = {}
    rivals: dict[int, float | None] = {}
    cost = period_doubt = 0.0
    while True:
        proposals = with_a_mode(series, found)
        to_beat = max((proposal.evidence - found.evidence for proposal in proposals), default=0.0)
        changes = with_a_change(series, found, to_beat)
        proposals += [*changes, *with_a_trend(series, found), *_with_wander(found)]
        if not has_change(found.terms):
            period_doubt = spread_of_periods(found, changes)
        best = max(proposals, key=lambda proposal: proposal.evidence, default=None)
        if best is None or not best.evidence > found.evidence:
            return Description(series, found, gains, rivals, cost, period_doubt)
        gains[best.place], rivals[best.place] = float(best.evidence - found.evidence), best.rival
        found, cost = sharpened(best.fit), cost + best.fit.evidence - best.evidence


def _with_wander(found: Fit) -> list[Proposal]:
    """Propose an amplitude and a phase that wander at random, which any change or modulation must beat."""
    noise, parts = found.terms.noise.copy(), [OF_AMPLITUDE, OF_PHASE]
    size = 0.1 * (noise[WHITE] + noise[NIGHTLY])
    losses = gains_from_wander(found.residual, found.points.variance, noise, found.kalman, size)
    if noise[OF_AMPLITUDE] or noise[OF_PHASE] or not min(losses[parts]) < -1.5:
        return []
    noise[parts] = size
    other = fit(found.points, found.terms._replace(noise=noise))
    return [Proposal(other, WANDER, other.evidence - RARITY - 1)]


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) + 1e-30

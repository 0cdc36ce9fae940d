"""The evidence in a star's description. It takes the place of what the first look guessed of waves and steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from pcad_stream.method.describe.description import Description
from pcad_stream.method.format_4.numbers import Closer
from pcad_stream.method.numerics.arrays import Array, Rows
from pcad_stream.method.time_order.weighing import Waves, evidence_of_waves
from pcad_stream.method.tuning import Tuning

# Slices of the parts of the evidence in time order. Each has a column for the mean, the amplitude and the phase.
WANDERS, STEPS = slice(2, 5), slice(7, 10)
FURTHER_MODES = 2  # This many modes are counted after the strongest.
_OF_STEP = {"mean": 0, "amplitude": 1, "phase": 2, "period": 2}
_UNIFORM = 12**-0.5  # The root mean square of a steady trend, as a share of its whole rise.


@dataclass(frozen=True)
class DescribedEvidence(Rows):
    """The evidence that each star's description gives, or its wave alone if the star is not described."""

    period: Array  # (stars,): the second period in days, or NaN, as in `Waves`.
    gain: Array  # (stars,): the log odds of the strongest wave, as in `Waves`.
    wanders: Array  # (stars, 3): evidence of a wander in mean, amplitude and phase; NaN if not described.
    steps: Array  # (stars, 3): evidence of a step in mean, amplitude and phase; NaN if not described.
    further_periods: Array  # (stars, FURTHER_MODES), in days, or NaN.
    further_evidence: Array  # (stars, FURTHER_MODES)

    @classmethod
    def of(cls, stars: Iterable[Description], closer: Closer, tuning: Tuning) -> Self:
        parts = (_wave, _wanders, _steps, _further_modes)
        table = np.array([np.concatenate([part(star, closer, tuning) for part in parts]) for star in stars])
        period, gain, *others = np.split(
            table.reshape(-1, 8 + 2 * FURTHER_MODES), [1, 2, 5, 8, 8 + FURTHER_MODES], axis=1
        )
        return cls(period[:, 0], gain[:, 0], *others)

    @classmethod
    def undescribed(cls, waves: Waves) -> Self:
        count = len(waves.gain)
        further = np.full((count, FURTHER_MODES), np.nan), np.zeros((count, FURTHER_MODES))
        return cls(waves.period, waves.gain, np.full((count, 3), np.nan), np.full((count, 3), np.nan), *further)

    @property
    def waves(self) -> Waves:
        return Waves(self.period, self.gain)

    def amend(self, parts: Array) -> None:
        """Write the described stars' wanders and steps into the first look's `parts`, in place.

        Spotted and long-period stars all wander, so a wander counts only as far as it is unusual among the star's
        peers. The first look's scans measure that, since they take a large wander for a step.
        """
        rows = np.isfinite(self.steps[:, 0])
        parts[rows, WANDERS] = np.maximum(parts[rows, WANDERS], np.minimum(parts[rows, STEPS], self.wanders[rows]))
        parts[rows, STEPS] = self.steps[rows]


def _wave(star: Description, closer: Closer, tuning: Tuning) -> Array:
    """Return the second period, and the scaled gain of the strongest mode, or of another wave if there is no mode."""
    mode_gains = [mode.gain for mode in star.modes if mode.kind == "mode"]
    wave_gains = [mode.gain for mode in star.modes if mode.kind != "sampling"]
    return np.array([star.second_period or np.nan, closer.mode_share * max(mode_gains or wave_gains, default=0.0)])


def _further_modes(star: Description, closer: Closer, tuning: Tuning) -> Array:
    """Return the further modes' periods, and then their evidence. A modulation or an alternation counts as a mode."""
    modes = [mode for mode in star.modes if mode.kind == "mode"][1:]
    modes += [mode for mode in star.modes if mode.kind in ("modulation", "alternation")]
    periods, gains = np.full(FURTHER_MODES, np.nan), np.zeros(FURTHER_MODES)
    further = modes[:FURTHER_MODES]
    periods[: len(further)] = [mode.period.value for mode in further]
    gains[: len(further)] = [closer.mode_share * mode.gain for mode in further]
    return np.append(periods, evidence_of_waves(gains, tuning))


def _wanders(star: Description, closer: Closer, tuning: Tuning) -> Array:
    """Return the evidence of a wander in mean, amplitude and phase.

    The last is zero: a wandering phase is so common that the first look's small weight for it is enough.
    """
    of_mean = np.hypot(star.wander.mean, _UNIFORM * star.trend * star.series.span) / star.wave_size
    of_amplitude = np.hypot(star.wander.amplitude, _UNIFORM * star.amplitude_trend * star.series.span)
    return closer.wander_evidence * np.log1p(np.array([of_mean, of_amplitude, 0]) / tuning.notable_size)


def _steps(star: Description, closer: Closer, tuning: Tuning) -> Array:
    """Return the evidence of a step in mean, amplitude and phase.

    Few stars have a step at all, so how sure it is counts beside its size. A star that wanders is fitted with a
    step at its largest stride, so a step counts only as far as it stands out from that wander.
    """
    evidence, step = np.zeros(3), star.step
    if step:
        recent = 1 - tuning.recency * np.mean(star.series.time >= step.time)
        size = np.log1p(step.moved * recent / tuning.notable_size) ** closer.size_power
        # Many stars take a slightly different period, and that moves the late points far in the end.
        cycles = abs(step.size.value - 1) * star.series.span / star.period.value
        rarity = min(cycles / closer.rare_cycles, 1) if step.what == "period" else 1
        sureness = step.gain / (step.gain + closer.half_sure) * (1 + step.gain / closer.very_sure) ** 0.25
        prominence = step.moved / (step.moved + closer.wander_discount * step.wandered + 1e-30)
        evidence[_OF_STEP[step.what]] = rarity * prominence * sureness * size * closer.step_evidence
    return evidence

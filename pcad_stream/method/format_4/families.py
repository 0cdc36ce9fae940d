"""What a strange star has in common with others, from its strongest evidence and with no labels.

A *group* is told cheaply from the first look's columns, and shares the top of the list. A *family* is the few words
that an alert gives. It is as fine or finer, since more is worked out for an alert.
"""

from enum import IntEnum

import numpy as np

from pcad_stream.method.calibration.sharing import Crowd
from pcad_stream.method.describe.description import Description
from pcad_stream.method.describe.modes import DOUBLE_MODES, DOUBLET_RATIO
from pcad_stream.method.describe.noise import OF_AMPLITUDE, OF_MEAN, OF_PHASE
from pcad_stream.method.engine import FOLD_EVIDENCE, Reasons
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.format_4.numbers import KINDS
from pcad_stream.method.looks.reasons import DRIFTING_BRIGHTNESS, NOTABLE, gradual_terms
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.form import secondary_minima, skewness_of


class Group(IntEnum):
    """Models store these numbers."""

    NONE, SHAPE, TWO_HUMPS, ECLIPSES, ECCENTRIC, CONTEXT = range(6)
    SECOND_PERIOD, DOUBLE_MODE, DOUBLET = range(6, 9)
    SCATTER, DRIFT, AMPLITUDE, PHASE, DIPS, OUTBURSTS, MEAN_STEP, AMPLITUDE_STEP, PHASE_STEP = range(9, 18)  # `KINDS`.


CROWDS = (
    *(Crowd((group,), 0.004, 0.1 if group == Group.DOUBLE_MODE else 0.22) for group in Group),
    # A double-mode star often shows only an alias of its second period, or only scatter.
    Crowd((Group.DOUBLE_MODE, Group.SECOND_PERIOD, Group.SCATTER), 0.005, 0.15),
    # A fault such as a wrong unit makes folds odd in all these ways.
    Crowd(
        (Group.SHAPE, Group.TWO_HUMPS, Group.ECLIPSES, Group.ECCENTRIC, Group.CONTEXT), 0.012, 0.25, whole_class=0.035
    ),
)

_WORDS = {
    Group.SHAPE: "odd shape",
    Group.TWO_HUMPS: "odd shape with two humps",
    Group.ECLIPSES: "odd eclipses",
    Group.ECCENTRIC: "eccentric eclipses",
    Group.CONTEXT: "odd period or amplitude for its shape",
}
_STEPS = {"mean": "step in brightness", "amplitude": "step in amplitude", "phase": "phase jump", "period": "new period"}
_WANDERS = (DRIFTING_BRIGHTNESS, "varying amplitude", "wandering phase")
_FAR_RATIO = 0.15
_ECLIPSING, _OFF_CENTRE = -0.8, 0.02  # A skewness; and cycles, of the second minimum from half a cycle.
N_FOLD = 6  # Columns of the evidence. The first four are those of `weigh`. A second period's and the `KINDS` follow.


def groups_of(stars: Prepared, evidence: Array, second_period: Array) -> Array:
    of_fold, in_time = evidence[:, :N_FOLD].sum(axis=1), np.linalg.norm(evidence[:, N_FOLD:], axis=1)
    group = np.zeros(len(stars), int)
    if len(rows := np.flatnonzero((of_fold > NOTABLE) & (of_fold >= in_time))):
        group[rows] = _by_fold(stars.take(rows), evidence[rows])
    if len(rows := np.flatnonzero((in_time > NOTABLE) & (in_time > of_fold))):
        group[rows] = _by_time_order(evidence[rows, N_FOLD:], stars.period[rows], second_period[rows])
    return group


def family_of(group: int, reasons: Reasons) -> str | None:
    """A star with no notable evidence has none. One that is strange in time order is named by its description."""
    why, star = reasons.why[0], reasons.description
    if not group or why in ("dips", "outbursts"):
        return why if group else None
    if why in FOLD_EVIDENCE:
        return "bands that disagree" if why == "between_bands" else _WORDS.get(Group(group), _WORDS[Group.SHAPE])
    if star and star.step and why == "change":
        return _STEPS[star.step.what]
    if star and reasons.second_period and why == "second_period":
        return _of_second_period(star.period.value, reasons.second_period)
    return _of_modulation(star) if star else "excess scatter"


def _of_second_period(period: float, second: float) -> str:
    ratio = min(period, second) / max(period, second)
    if ratio > DOUBLET_RATIO:
        return "close doublet"
    unnamed = f"ratio near {ratio:.1f}" if ratio > _FAR_RATIO else "many times longer or shorter"
    return f"second period, {next((own.name for own in DOUBLE_MODES if own.holds(period, second)), unnamed)}"


def _of_modulation(star: Description) -> str:
    if terms := gradual_terms(star):
        return max(terms)[1]
    sizes = star.fit.terms.noise[[OF_MEAN, OF_AMPLITUDE, OF_PHASE]] * np.sign(star.wander)
    return _WANDERS[sizes.argmax()] if sizes.any() else "excess scatter"


def _by_fold(stars: Prepared, evidence: Array) -> Array:
    is_eclipsing = skewness_of(stars.shapes) < _ECLIPSING
    first, second = np.abs(np.fft.rfft(stars.shapes)[:, 1:3]).T
    cases = {
        Group.ECCENTRIC: is_eclipsing & (np.abs(secondary_minima(stars) - 0.5) > _OFF_CENTRE),
        Group.CONTEXT: evidence[:, 3] > evidence[:, 0] + evidence[:, 2],
        Group.ECLIPSES: is_eclipsing,
        Group.TWO_HUMPS: second > first,
    }
    return np.select(list(cases.values()), list(cases), Group.SHAPE)


def _by_time_order(evidence: Array, period: Array, second_period: Array) -> Array:
    """Scatter is the sign of any second signal, so it goes to whichever was found."""
    second, scatter, others = evidence[:, 0], evidence[:, 1], evidence[:, 2 : 1 + len(KINDS)]
    ratio = np.minimum(period, second_period) / np.maximum(period, second_period)
    modes = [region.holds(period, second_period) for region in DOUBLE_MODES]
    has_second = (second > 0) & (np.hypot(second, scatter) > others.max(axis=1))
    cases = {
        Group.DOUBLET: has_second & (ratio > DOUBLET_RATIO),
        Group.DOUBLE_MODE: has_second & np.any(modes, axis=0),
        Group.SECOND_PERIOD: has_second,
        Group.SCATTER: others.max(axis=1) <= np.minimum(scatter, NOTABLE),
    }
    return np.select(list(cases.values()), list(cases), Group.DRIFT + others.argmax(axis=1))

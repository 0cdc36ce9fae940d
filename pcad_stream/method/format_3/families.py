"""What a strange star has in common with others, from its strongest evidence and with no labels.

A *group* is told cheaply from the first look's columns, and shares the top of the list. A *family* is the few words
that an alert gives. It is as fine or finer, since more is worked out for an alert.
"""

from enum import IntEnum

import numpy as np

from pcad_stream.method.calibration.sharing import Crowd
from pcad_stream.method.engine import Reasons
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.format_3.numbers import KINDS
from pcad_stream.method.looks.reasons import NOTABLE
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
    Group.DOUBLET: "close doublet",
    Group.SCATTER: "excess scatter",
    Group.DRIFT: "drifting brightness",
    Group.AMPLITUDE: "varying amplitude",
    Group.PHASE: "wandering phase",
    Group.DIPS: "dips",
    Group.OUTBURSTS: "outbursts",
    Group.MEAN_STEP: "step in brightness",
    Group.AMPLITUDE_STEP: "step in amplitude",
    Group.PHASE_STEP: "phase jump",
}
_IF_GRADUAL = {Group.MEAN_STEP: Group.DRIFT, Group.AMPLITUDE_STEP: Group.AMPLITUDE, Group.PHASE_STEP: Group.PHASE}
# Regions of the Petersen diagram: the longer period in days, and the shorter one over it.
_DOUBLE_MODES = {
    "ratio 0.745, as in double-mode RR Lyrae": ((0.35, 0.7), (0.725, 0.755)),
    "ratio 0.72, as in double-mode Cepheids": ((0.7, 12), (0.69, 0.75)),
    "ratio 0.80, as in Cepheids of two overtones": ((0.25, 2), (0.79, 0.815)),
    "ratio 0.77, as in δ Scuti stars": ((0.03, 0.3), (0.755, 0.785)),
}
_DOUBLET_RATIO, _FAR_RATIO = 0.9, 0.15
_ECLIPSING, _OFF_CENTRE = -0.8, 0.02  # A skewness; and cycles, of the second minimum from half a cycle.
N_FOLD = 6  # Columns of the evidence. The first four are those of `weigh`. A second period's and the `KINDS` follow.


def groups_of(stars: Prepared, evidence: Array, second_period: Array) -> Array:
    of_fold, in_time = evidence[:, :N_FOLD].sum(axis=1), np.linalg.norm(evidence[:, N_FOLD:], axis=1)
    group = np.zeros(len(stars), int)
    if len(rows := np.flatnonzero((of_fold > NOTABLE) & (of_fold >= in_time))):
        group[rows] = _by_fold(stars.take(rows), evidence[rows])
    if len(rows := np.flatnonzero((in_time > NOTABLE) & (in_time > of_fold))):
        group[rows] = _by_time_order(evidence[rows, N_FOLD:], stars.period[rows], second_period[rows])
    # A jump in phase also looks like a loss of amplitude, so a step is named by the kind that fits best.
    is_step = group >= Group.MEAN_STEP
    group[is_step] = Group.MEAN_STEP + stars.timing[is_step][:, KINDS.change_columns[1::2]].argmax(axis=1)
    return group


def family_of(group: int, reasons: Reasons, period: float) -> str | None:
    if reasons.why[0] == "between_bands" and group:
        return "bands that disagree"
    if group in (Group.SECOND_PERIOD, Group.DOUBLE_MODE) and reasons.second_period:
        ratio, modes = _petersen(np.array([period]), np.array([reasons.second_period]))
        named = [words for words, [is_in] in zip(_DOUBLE_MODES, modes, strict=True) if is_in]
        unnamed = f"ratio near {ratio[0]:.1f}" if ratio[0] > _FAR_RATIO else "many times longer or shorter"
        return f"second period, {named[0] if named else unnamed}"
    return _WORDS.get(Group(group) if "change" in reasons.why else _IF_GRADUAL.get(Group(group), Group(group)))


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
    ratio, modes = _petersen(period, second_period)
    has_second = (second > 0) & (np.hypot(second, scatter) > others.max(axis=1))
    cases = {
        Group.DOUBLET: has_second & (ratio > _DOUBLET_RATIO),
        Group.DOUBLE_MODE: has_second & np.any(modes, axis=0),
        Group.SECOND_PERIOD: has_second,
        Group.SCATTER: others.max(axis=1) <= np.minimum(scatter, NOTABLE),
    }
    return np.select(list(cases.values()), list(cases), Group.DRIFT + others.argmax(axis=1))


def _petersen(period: Array, other: Array) -> tuple[Array, list[Array]]:
    """The ratio, and whether each star is in each of the `_DOUBLE_MODES`."""
    longer = np.maximum(period, other)
    ratio = np.minimum(period, other) / longer
    regions = _DOUBLE_MODES.values()
    return ratio, [
        (days[0] < longer) & (longer < days[1]) & (own[0] < ratio) & (ratio < own[1]) for days, own in regions
    ]

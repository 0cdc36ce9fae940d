"""Naming the evidence against a star. What its time order shows is named by its description."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from pcad_stream.method.describe.description import Description
from pcad_stream.method.describe.mode_kinds import MINOR_GAIN
from pcad_stream.method.describe.terms import AMPLITUDE_TREND, TREND
from pcad_stream.method.engine import FOLD_EVIDENCE, Reasons
from pcad_stream.method.numerics.arrays import Array

DRIFTING_BRIGHTNESS, VARYING_AMPLITUDE = "drifting brightness", "varying amplitude"
NOTABLE = 2.6  # Evidence besides the strongest is named above this, if it is a change or a third of the strongest.


def reasons_for(evidence: Array, columns: Sequence[str], describe: Callable[[], Description]) -> Reasons:
    """Name one star's evidence, whose parts `columns` names. `describe` is called only if time order needs a name."""
    description = None
    why = _why(evidence, ["modulation" if name not in FOLD_EVIDENCE else name for name in columns])
    if "modulation" in why:
        with suppress(ValueError):
            description = describe()
    if description is None:
        return Reasons(why)
    shown = shown_by(description)
    # Any second signal causes scatter, so scatter is credited to the leading signal. So is a sign that proved false.
    leading = max(shown, key=shown.__getitem__, default="modulation")
    kept = {*FOLD_EVIDENCE, *shown} - {"modulation"}
    why = _why(evidence, [name if name in kept else leading for name in columns])
    second_period = description.second_period if "second_period" in why else None
    changed_at = description.step.time if description.step and "change" in why else None
    return Reasons(why, second_period, changed_at, description=description)


def shown_by(star: Description) -> dict[str, float]:
    """Return each kind of evidence that the description bears out, with roughly the log of its odds."""
    shown: dict[str, float] = {}
    if gradual := gradual_terms(star):
        shown["modulation"] = max(gradual)[0]
    least = MINOR_GAIN * max((mode.gain for mode in star.modes if mode.kind != "sampling"), default=0.0)
    if modes := [mode.gain for mode in star.modes if mode.kind == "mode" and mode.gain > least]:
        shown["second_period"] = max(modes)
    if star.step:
        shown["change"] = star.step.gain
    faint, bright = star.far_nights
    if abs(faint - bright) > 1:
        shown["dips" if faint > bright else "outbursts"] = -1.0
    return {"modulation": -0.5} | shown


def gradual_terms(star: Description) -> list[tuple[float, str]]:
    """Return the gain and the family of each term of the description that counts as a modulation."""
    names = {"modulation": "periodic modulation", "alternation": "cycles that differ in turn"}
    terms = [(mode.gain, names[mode.kind]) for mode in star.modes if mode.kind in names]
    terms += [(star.period_change.gain, "drifting period")] if star.period_change and not star.step else []
    trends = {TREND: DRIFTING_BRIGHTNESS, AMPLITUDE_TREND: VARYING_AMPLITUDE}
    return terms + [(star.gains[place], name) for place, name in trends.items() if place in star.gains]


def _why(evidence: Array, names: Sequence[str]) -> list[str]:
    """Return the notable names, strongest first. The fold's parts add up, and those of time order add in quadrature."""
    parts: dict[str, float] = {}
    for name, part in zip(names, evidence.tolist(), strict=True):
        if name in FOLD_EVIDENCE:
            parts[name] = parts.get(name, 0) + part
        elif part > 0:
            parts[name] = np.hypot(parts.get(name, 0), part)
    strongest, *others = sorted(parts, key=lambda name: -parts[name])
    least = {name: max(NOTABLE, parts[strongest] / 3) for name in others} | {"change": NOTABLE}
    return [strongest, *(name for name in others if parts[name] > least[name])]


def shows(evidence: Array, columns: Sequence[str], why: str) -> Array:
    """Mask the stars that have notable evidence in any column named `why`. `evidence` is (stars, columns)."""
    return evidence[:, np.array(columns) == why].max(axis=1) > NOTABLE

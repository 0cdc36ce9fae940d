"""A strange star's family: a few words for its strongest evidence, which its twins would share."""

import numpy as np

from pcad_stream.method.describe.description import Description
from pcad_stream.method.describe.modes import DOUBLE_MODES, DOUBLET_RATIO
from pcad_stream.method.describe.noise import OF_AMPLITUDE, OF_MEAN, OF_PHASE
from pcad_stream.method.engine import FOLD_EVIDENCE, Reasons
from pcad_stream.method.evidence.reasons import DRIFTING_BRIGHTNESS, NOTABLE, VARYING_AMPLITUDE, gradual_terms
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.form import secondary_minima, skewness_of
from pcad_stream.method.tuning import ECLIPSING_SKEWNESS

_OF_FOLDS = (
    "odd shape",
    "odd shape with two humps",
    "odd eclipses",
    "eccentric eclipses",
    "odd period or amplitude for its shape",
)
_SHAPE, _TWO_HUMPS, _ECLIPSES, _ECCENTRIC, _CONTEXT = range(len(_OF_FOLDS))  # Models of format 3 store these numbers.
_STEPS = {"mean": "step in brightness", "amplitude": "step in amplitude", "phase": "phase jump", "period": "new period"}
_WANDERS = (DRIFTING_BRIGHTNESS, VARYING_AMPLITUDE, "wandering phase")
_FAR_RATIO = 0.15
_OFF_CENTRE = 0.02  # A binary is eccentric if its second minimum is this far from half a cycle.
# The evidence begins with this many columns for the fold, of which the first four are those of `weigh`. A second
# period's column and those of the `KINDS` follow.
N_FOLD = 6


def families_of(stars: Prepared, evidence: Array, reasons: list[Reasons]) -> list[str | None]:
    """Return each star's family, or None for a star with no notable evidence."""
    strongest = np.maximum(evidence[:, :N_FOLD].sum(axis=1), np.linalg.norm(evidence[:, N_FOLD:], axis=1))
    rows = zip(reasons, fold_families(stars, evidence).tolist(), (strongest > NOTABLE).tolist(), strict=True)
    return [_family(reason, _OF_FOLDS[of_fold]) if is_notable else None for reason, of_fold, is_notable in rows]


def _family(reasons: Reasons, of_fold: str) -> str:
    """Name one star's family. A star that is strange in time order is named by its description."""
    why, star = reasons.why[0], reasons.description
    if why in ("dips", "outbursts"):
        return why
    if why == "between_bands":
        return "bands that disagree"
    if why == "context" and of_fold != _OF_FOLDS[_ECCENTRIC]:
        return _OF_FOLDS[_CONTEXT]
    if why in FOLD_EVIDENCE:
        return of_fold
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
    return f"second period, {next((region.name for region in DOUBLE_MODES if region.holds(period, second)), unnamed)}"


def _of_modulation(star: Description) -> str:
    if terms := gradual_terms(star):
        return max(terms)[1]
    sizes = star.fit.terms.noise[[OF_MEAN, OF_AMPLITUDE, OF_PHASE]] * np.sign(star.wander)
    return _WANDERS[sizes.argmax()] if sizes.any() else "excess scatter"


def fold_families(stars: Prepared, evidence: Array) -> Array:
    """Return the family that each star's fold alone would give it, as an index into `_OF_FOLDS`."""
    is_eclipsing = skewness_of(stars.shapes) < ECLIPSING_SKEWNESS
    first, second = np.abs(np.fft.rfft(stars.shapes)[:, 1:3]).T
    cases = {
        _ECCENTRIC: is_eclipsing & (np.abs(secondary_minima(stars) - 0.5) > _OFF_CENTRE),
        _CONTEXT: evidence[:, 3] > evidence[:, 0] + evidence[:, 2],
        _ECLIPSES: is_eclipsing,
        _TWO_HUMPS: second > first,
    }
    return np.select(list(cases.values()), list(cases), _SHAPE)

"""Whether a sound candidate should take over. It must not know far less than the current model, if that still fits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcad_stream.formats import reservoir_entry
from pcad_stream.method.model import Model

_AMPLE_STARS = 2000  # Enough to replace any model,
_FEWEST_STARS = 1000  # and to replace any that no longer fits.
_STRANGE, _ORDINARY = 0.01, 0.05  # As p-values.
_MOST_SURPRISE = 0.05  # The share of strange stars beyond which a model no longer fits.
_MOST_FORGOTTEN = 0.05
_LEAST_LOSS = 0.3  # Of recall. It must also have halved.


class Objection(NamedTuple):
    cause: str
    is_narrower: bool = False  # It has stars enough, but knows or finds fewer kinds.


class TestedModel(NamedTuple):
    model: Model
    recall: dict[str, float]  # Of planted oddities, by kind.


def objection_to(new: TestedModel, old: TestedModel, entries: Sequence[bytes], reservoir_size: int) -> Objection | None:
    """Return why the new model should not replace the old, or None.

    `entries` are a fair sample of today's reservoir.
    """
    candidate, current = new.model, old.model
    known = min(current.n_stars, reservoir_size)
    no_longer_fits = _surprise(current, entries) > _MOST_SURPRISE
    if current.engine.credit:
        return None if no_longer_fits or candidate.n_stars >= _AMPLE_STARS else _against_reference(new, old)
    needed = min(_FEWEST_STARS, known / 2) if no_longer_fits else min(_AMPLE_STARS, 0.9 * known)
    if candidate.n_stars < needed:
        return Objection(
            f"the candidate rests on {candidate.n_stars:,} stars, the current model on {current.n_stars:,}"
        )
    if not no_longer_fits and (share := _forgotten(candidate, current)) > _MOST_FORGOTTEN:
        return Objection(f"the candidate would alert on {share:.0%} of what the current model knows as ordinary", True)
    # A model that no longer fits finds much by alerting on everything. With few stars, recall is luck.
    if not no_longer_fits and min(known, candidate.n_stars) >= _FEWEST_STARS and (kind := _lost_kind(new, old)):
        found = f"{new.recall[kind]:.0%} of the planted oddities of kind {kind}"
        return Objection(f"the candidate finds {found}, and the current model {old.recall[kind]:.0%}", True)
    return None


def _against_reference(new: TestedModel, reference: TestedModel) -> Objection | None:
    """Compare only what each model finds, since the reference knows kinds of star that a site may never see."""
    found, before = (sum(tested.recall.values()) / max(len(tested.recall), 1) for tested in (new, reference))
    if found < before:
        return Objection(f"the candidate finds {found:.0%} of the planted oddities, and the reference {before:.0%}")
    return None


def _lost_kind(new: TestedModel, old: TestedModel) -> str | None:
    return next((kind for kind, was in old.recall.items() if new.recall[kind] < min(was / 2, was - _LEAST_LOSS)), None)


def _surprise(model: Model, entries: Sequence[bytes]) -> float:
    """Return the share of these stars that the model finds strange, less two standard errors."""
    curves, stars = reservoir_entry.decode(entries, model.preparation)
    if len(stars) < len(entries) / 2:  # As when a population becomes joint.
        return 1.0
    share = (model.engine.examine(curves, stars).scored.p_value < _STRANGE).mean()
    return float(share - 2 * np.sqrt(share * (1 - share) / len(stars)))


def _forgotten(candidate: Model, current: Model) -> float:
    stars, shares = current.engine.typical_stars()
    before, after = (model.engine.score(model.preparation.prepare(stars)).p_value for model in (current, candidate))
    return float(shares[(before > _ORDINARY) & (after < _STRANGE)].sum())

"""Whether a candidate model is sound. It is judged on today's stars, so real drift passes."""

import numpy as np

from pcad_stream.errors import UserError
from pcad_stream.formats import model_file
from pcad_stream.method.fold.prepared import regrid
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.paper.correlate import Correlator

_HELD_OUT_SHARE, _HELD_OUT_MOST = 0.2, 1000
_LEAST_CORRELATION = 0.5
_MISFIT_FLOOR = 0.005  # Two fits this close are both as good as the photometry.


class Rejected(UserError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"the candidate model was not published: {cause}")


def hold_out(stars: int) -> Array:
    """Return a mask of the stars to hold out.

    The reservoir is in order of hash, so its first stars are a fair sample.
    """
    return np.arange(stars) < min(_HELD_OUT_SHARE * stars, _HELD_OUT_MOST)


def check(candidate: Model, current: Model | None, held_out: Array, max_misfit_ratio: float) -> None:
    try:
        model_file.decode(candidate.document)
    except model_file.BadModel as fault:
        raise Rejected(f"workers would refuse it: {fault}") from None
    if len(np.unique(held_out.round(4) + 0.0, axis=0)) < len(held_out) / 2:
        raise Rejected("most stars in the reservoir are copies of one another")
    misfit = _misfit(candidate, held_out)
    if np.median(misfit) > 1 - _LEAST_CORRELATION:
        raise Rejected("its centroids do not resemble the stars, which look like noise")
    if current is not None:
        new, old = misfit.mean(), _misfit(current, held_out).mean()
        if new > max_misfit_ratio * old + _MISFIT_FLOOR:
            raise Rejected(f"its misfit on held-out stars is {new:.3f}, and the current model's is {old:.3f}")


def _misfit(model: Model, shapes: Array) -> Array:
    return 1 - Correlator(model.centroids)(regrid(shapes, model.preparation.bins))[0].max(axis=1)

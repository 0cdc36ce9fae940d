"""Training on files of any size."""

from argparse import Namespace
from collections.abc import Sequence

import numpy as np

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.terminal import activity
from pcad_stream.errors import UserError
from pcad_stream.formats import model_file
from pcad_stream.method.curve import Curve
from pcad_stream.method.fit import fit
from pcad_stream.method.model import Model
from pcad_stream.method.prepare import Preparation, Prepared, prepare_curves

_MOST_STARS = 50_000


class TrainingSet:
    """All the stars that it is given or, past `_MOST_STARS`, a uniform sample: those with the smallest random keys."""

    def __init__(self, args: Namespace) -> None:
        self._preparation = Preparation(**configured(args, settings.Preparing).model_dump())
        self._training = configured(args, settings.Training)
        self._most = max(_MOST_STARS, self._training.sample_size)
        self._rng = np.random.default_rng(self._training.seed)
        self._parts, self._keys, self._cut_off = [prepare_curves([], self._preparation)], np.empty(0), 1.0
        self._bands: set[str | None] = set()

    def add(self, curves: Sequence[Curve]) -> None:
        keys = self._rng.random(len(curves))
        chosen = [curves[row] for row in np.flatnonzero(keys <= self._cut_off).tolist()]
        self._parts.append(prepare_curves(chosen, self._preparation))
        self._keys = np.concatenate([self._keys, keys[keys <= self._cut_off]])
        self._bands.update(curve.band for curve in chosen)
        if len(self._keys) > 1.2 * self._most:
            self._thin()

    def fit(self) -> Model:
        self._thin()
        with activity("Training") as training:
            try:
                model = fit(
                    self._parts.pop(), self._preparation, progress=training.advance, **self._training.model_dump()
                )
            except ValueError as error:
                raise UserError(str(error)) from None
        return model_file.seal(model, self._bands)

    def _thin(self) -> None:
        if len(self._keys) > self._most:
            self._cut_off = np.partition(self._keys, self._most - 1)[self._most - 1]
        kept = self._keys <= self._cut_off
        self._parts, self._keys = [Prepared.join(self._parts).take(kept)], self._keys[kept]

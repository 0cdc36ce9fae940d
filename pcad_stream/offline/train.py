"""Training on any number of curves, in bounded memory."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.errors import UserError
from pcad_stream.formats import model_file
from pcad_stream.method.curve import Curve, detached, has_times, points_in, thinned
from pcad_stream.method.fit import fit
from pcad_stream.method.model import Model
from pcad_stream.method.preparation.prepare import Preparation, Prepared, prepare_curves
from pcad_stream.offline.watcher import SILENT, Watcher

_MOST_STARS = 50_000


def train(
    curves: Iterable[Curve], preparing: settings.Preparing, training: settings.Training, watcher: Watcher = SILENT
) -> Model:
    stars = TrainingSet(preparing, training)
    with watcher.activity("Reading") as reading:
        for batch in batches(reading.counting(curves), points_in):
            stars.add(batch)
    return stars.fit(watcher)


def train_prepared(curves: Sequence[Curve], prepared: Prepared, preparation: Preparation, **options: Any) -> Model:
    """How every model is made, for a file, a notebook or the trainer. `options` are those of `fit`."""
    try:
        return model_file.seal(fit(curves, prepared, preparation, **options), (curve.band for curve in curves))
    except ValueError as error:
        raise UserError(str(error)) from None


class TrainingSet:
    """All the stars that it is given or, past `_MOST_STARS`, a uniform sample: those with the smallest random keys."""

    def __init__(self, preparing: settings.Preparing, training: settings.Training) -> None:
        self._preparation = Preparation(**preparing.model_dump())
        self._training = training
        self._most = max(_MOST_STARS, training.sample_size)
        self._rng = np.random.default_rng(training.seed)
        self._parts = [prepare_curves([], self._preparation)]
        self._keys = np.empty(0)
        self._cut_off = 1.0
        self._curves: list[Curve] = []

    def add(self, curves: Sequence[Curve]) -> None:
        keys = self._rng.random(len(curves))
        chosen = [curves[row] for row in np.flatnonzero(keys <= self._cut_off).tolist()]
        self._parts.append(prepare_curves(chosen, self._preparation))
        self._keys = np.concatenate([self._keys, keys[keys <= self._cut_off]])
        self._curves += map(_for_second_looks, chosen)
        if len(self._keys) > 1.2 * self._most:
            self._thin()

    def fit(self, watcher: Watcher) -> Model:
        self._thin()
        with watcher.activity("Training") as training:
            options = self._training.model_dump()
            return train_prepared(
                self._curves, self._parts.pop(), self._preparation, progress=training.advance, **options
            )

    def _thin(self) -> None:
        if len(self._keys) > self._most:
            self._cut_off = np.partition(self._keys, self._most - 1)[self._most - 1]
        kept = self._keys <= self._cut_off
        self._parts = [Prepared.join(self._parts).take(kept)]
        self._curves = list(compress(self._curves, kept))
        self._keys = self._keys[kept]


def _for_second_looks(curve: Curve) -> Curve:
    return detached(replace(thinned(curve), meta=None)) if has_times(curve) else Curve("", band=curve.band)

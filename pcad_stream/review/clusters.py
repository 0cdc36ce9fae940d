"""The centroids that a page shows. Models come and go, so an alert is filed under the one most like its own."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pcad_stream.formats.records import Alert
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array

_SAME_CENTROID = 0.98  # A correlation.


class Clusters:
    def __init__(self, models: Iterable[Model], alerts: Iterable[Alert] = ()) -> None:
        """List the centroids of the models, or with no model those that the `alerts` carry."""
        self.shown: list[dict[str, Any]] = []
        self._models, self._places = list(models), dict[tuple[str | None, int | None], int]()
        for model in self._models:
            bands = f" · {' '.join(model.bands)}" if len(self._models) > 1 and model.bands else ""
            for n, (centroid, share) in enumerate(zip(model.centroids, model.weights.tolist(), strict=True)):
                self._places[model.version, n] = len(self.shown)
                self._add(f"Shape {n}{bands}", centroid.astype(float).round(4).tolist(), share)
        for alert in () if self._models else alerts:
            if self._correlations(alert, range(len(self.shown))).max(initial=0) < _SAME_CENTROID:
                self._add(f"Shape {len(self.shown)}", alert.centroid, None)

    def place_of(self, model_version: str | None, cluster: int | None) -> int | None:
        return self._places.get((model_version, cluster))

    def kind_of(self, star_type: str | None, place: int | None) -> str | None:
        """Return a star's class, or else the name of its cluster."""
        return star_type or (None if place is None else self.shown[place]["name"])

    def nearest(self, alert: Alert) -> int | None:
        if (place := self.place_of(alert.model_version, alert.cluster)) is not None:
            return place
        of_its_band = {model.version for model in self._models if alert.band in model.bands}
        places = [place for (version, _), place in self._places.items() if version in of_its_band]
        places = places or list(range(len(self.shown)))
        return places[self._correlations(alert, places).argmax()] if places else None

    def _add(self, name: str, shape: list[float], share: float | None) -> None:
        self.shown.append({"name": name, "shape": shape, "share": share})

    def _correlations(self, alert: Alert, places: Sequence[int]) -> Array:
        harmonics = _harmonics(alert.centroid).conj()
        return np.array([np.fft.irfft(_harmonics(self.shown[n]["shape"]) * harmonics, 256).max() * 256 for n in places])


def _harmonics(shape: list[float]) -> Array:
    """Return a unit shape's first 16 harmonics, scaled so that they do not depend on its number of bins."""
    return np.fft.rfft(shape or [0.0], max(len(shape), 32))[:16] / np.sqrt(max(len(shape), 1))

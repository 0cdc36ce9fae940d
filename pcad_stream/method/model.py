"""A trained model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pcad_stream.method.engine import Engine, Preparation
from pcad_stream.method.numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A trained model, which never changes. `centroids`, `weights`, `n_stars`, `version` and `plot` are public."""

    engine: Engine
    bands: tuple[str, ...]
    version: str
    format_version: int
    document: bytes  # As it was first written. It is saved again as it is, whatever today's code would write.

    def __repr__(self) -> str:
        return f"Model(version={self.version!r}, k={len(self.centroids)}, n_stars={self.n_stars})"

    def plot(self) -> "Figure":
        """Draw a matplotlib figure of the centroids, with each one's share of the stars."""
        from pcad_stream.plots import plot_centroids

        return plot_centroids(self.centroids, self.weights, f"Model {self.version}, from {self.n_stars:,} stars")

    @property
    def centroids(self) -> Array:
        return self.engine.centroids

    @property
    def weights(self) -> Array:
        return self.engine.weights

    @property
    def n_stars(self) -> int:
        return self.engine.n_stars

    @property
    def preparation(self) -> Preparation:
        return self.engine.preparation

    @property
    def time_views(self) -> Mapping[int, object]:
        return self.engine.time_views


def for_any_band(model: Model) -> Model:
    """Return the same model, changed so that it also judges a star which has none of its bands."""
    return replace(model, engine=replace(model.engine, preparation=replace(model.preparation, any_band=True)))


def serves(model: Model, band: str | None) -> bool:
    """Return whether the model may judge a curve of this one band."""
    return model.preparation.any_band or not (band and model.bands) or band in model.bands

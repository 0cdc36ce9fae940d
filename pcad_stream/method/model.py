"""A trained model."""

from dataclasses import dataclass
from functools import cached_property

from pcad_stream.method.arrays import Array
from pcad_stream.method.calibrate import Calibration
from pcad_stream.method.density import Mixture, Surprise
from pcad_stream.method.features import Describer
from pcad_stream.method.prepare import Preparation
from pcad_stream.method.strangeness import Scales, columns_for


@dataclass(frozen=True)
class View:
    """How curves with one kind of context are judged. Each is calibrated apart, so missing context costs nothing."""

    scales: Scales
    calibration: Calibration


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Immutable. `centroids`, `weights`, `n_stars` and `version` are public; the rest is the scorer's."""

    centroids: Array
    weights: Array
    n_stars: int
    preparation: Preparation
    mixture: Mixture
    views: dict[int, View]  # By the `HAS_*` bits of the context.
    bands: tuple[str, ...] = ()
    version: str = ""  # From the checksum, once the model has been sealed.

    def __repr__(self) -> str:
        return f"Model(version={self.version!r}, k={len(self.centroids)}, n_stars={self.n_stars})"

    @cached_property
    def describer(self) -> Describer:
        return Describer(self.centroids, self.weights)

    @cached_property
    def surprise(self) -> dict[int, Surprise]:
        return {context: Surprise(self.mixture, columns_for(context)) for context in self.views}

"""A trained model."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from pcad_stream.method.arrays import Array
from pcad_stream.method.evidence.bulk import Scales
from pcad_stream.method.evidence.calibrate import Calibration
from pcad_stream.method.evidence.density import Mixture, Surprise
from pcad_stream.method.evidence.features import Describer, columns_for
from pcad_stream.method.evidence.peers import Peers
from pcad_stream.method.evidence.rarity import Landmarks
from pcad_stream.method.preparation.prepare import Preparation
from pcad_stream.method.tuning import Tuning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class View:
    """How curves with one kind of context are judged. Each is calibrated apart, so missing context costs nothing."""

    scales: Scales
    calibration: Calibration
    landmarks: Landmarks | None  # Format 1 has none.


@dataclass(frozen=True)
class TimeView:
    """How curves with times and one kind of photometry are judged. Each is calibrated apart, like a `View`."""

    peers: Peers
    suspect: float  # The strangeness in time order above which a star gets a second look.
    time_order: Calibration
    both: Calibration


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Immutable. `centroids`, `weights`, `n_stars`, `version` and `plot` are public; the rest is the scorer's."""

    centroids: Array
    weights: Array
    n_stars: int
    preparation: Preparation
    mixture: Mixture
    views: dict[int, View]  # By the `HAS_*` bits of the context.
    time_views: dict[int, TimeView]  # By the bits of `peers.known_of`. Empty if too few stars had times.
    bands: tuple[str, ...] = ()
    version: str = ""  # From the checksum, once the model has been sealed.

    def __repr__(self) -> str:
        return f"Model(version={self.version!r}, k={len(self.centroids)}, n_stars={self.n_stars})"

    def plot(self) -> "Figure":
        """A matplotlib figure of the centroids, with each one's share of the stars."""
        from pcad_stream.plots import plot_centroids

        return plot_centroids(self.centroids, self.weights, f"Model {self.version}, from {self.n_stars:,} stars")

    @property
    def tuning(self) -> Tuning:
        return self.preparation.tuning

    @cached_property
    def describer(self) -> Describer:
        return Describer(self.centroids, self.weights, self.tuning)

    @cached_property
    def surprise(self) -> dict[int, Surprise]:
        return {context: Surprise(self.mixture, columns_for(context), self.tuning) for context in self.views}

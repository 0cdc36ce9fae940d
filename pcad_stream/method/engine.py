"""What scores a model's stars. Each format of model has its own engine, and nothing else asks which format it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array, Rows
from pcad_stream.method.points.curve import Curve, CurveBatch
from pcad_stream.method.tuning import Tuning

# What an alert's `why` may say.
FOLD_EVIDENCE = ("global_shape", "local_shape", "context")
EVIDENCE = (*FOLD_EVIDENCE, "second_period", "modulation", "dips", "outbursts", "change")
FIRST_LOOK, OTHER_PERIODS, SECOND_LOOK = STEPS = "score", "correct", "second_look"
OnStep = Callable[[str, int], None]  # Told of each step as it ends, with the number of curves that took it.
_CHUNK = 512


@dataclass(frozen=True)
class Preparation(ABC):
    """What is done to a curve before any model is asked. A model carries its own, so that scoring matches training."""

    bins: int = 256
    min_points: int = 15
    correct_periods: bool = field(default=True, compare=False)  # It makes no difference to what `prepare` gives.
    tuning: Tuning = field(kw_only=True)

    def __post_init__(self) -> None:
        if not 32 <= self.bins <= 2048 or self.bins & (self.bins - 1):
            raise ValueError(f"bins must be a power of two from 32 to 2048, not {self.bins}")
        if not 5 <= self.min_points <= 1_000_000:
            raise ValueError(f"min_points must be from 5 to 1,000,000, not {self.min_points}")

    def prepare(self, curves: Sequence[Curve]) -> Prepared:
        """A few curves at a time, so that their points are still in the cache when they are used."""
        starts = range(0, max(len(curves), 1), _CHUNK)
        parts = [self.prepare_batch(CurveBatch.of(curves[start : start + _CHUNK])) for start in starts]
        return parts[0] if len(parts) == 1 else Prepared.join(parts)

    @abstractmethod
    def prepare_batch(self, batch: CurveBatch) -> Prepared: ...


@dataclass(frozen=True)
class Scored(Rows):
    """One row a curve. For p-values and scores lower is stranger; an unusable curve has NaN and cluster -1."""

    p_value: Array
    shape_p_value: Array
    time_p_value: Array  # NaN without times.
    global_score: Array
    local_score: Array
    cluster: Array
    shift: Array  # Cycles to add to the curve's phases to lay it on its centroid.
    lag: Array  # The same for its prepared shape, as `align` takes it.
    surprise: Array  # Minus the log density of its shape and context.
    evidence: Array  # Each kind's part in the strangeness. Only the engine knows which column is which.
    suspect: Array  # Whether its time order earns a second look,
    second_period: Array  # and what that found.


@dataclass(frozen=True)
class Folds:
    """Curves, each prepared and scored at its own period."""

    curves: Sequence[Curve]
    prepared: Prepared
    scored: Scored


class Reasons(NamedTuple):
    why: list[str]  # Strongest first.
    second_period: float | None
    changed_at: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Engine(ABC):
    centroids: Array
    weights: Array
    n_stars: int
    preparation: Preparation
    time_views: Mapping[int, object] = field(default_factory=dict, kw_only=True)  # Empty if it reads no time order.

    @property
    def tuning(self) -> Tuning:
        return self.preparation.tuning

    @abstractmethod
    def score(self, prepared: Prepared) -> Scored:
        """The first look, which every curve gets."""

    @abstractmethod
    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        """The whole judgement. `prepared` is at the given periods, and what is returned at the corrected ones."""

    @abstractmethod
    def reasons(self, curves: Sequence[Curve], scored: Scored) -> list[Reasons]:
        """The evidence against each star, by name."""

    @abstractmethod
    def shows(self, scored: Scored, why: str) -> Array:
        """Whether each star has notable evidence of this name."""

    @abstractmethod
    def typical_stars(self) -> tuple[Prepared, Array]:
        """Stars that it takes for ordinary, and the share of the population that each stands for."""

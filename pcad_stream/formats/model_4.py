"""What the document of a model of format 4 holds, and the checks that make it safe to score with."""

from typing import Annotated, Any, ClassVar, Self

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.formats.model_ladder import StoredLadder, ladder_of, stored_ladder
from pcad_stream.formats.model_parts import (
    Body,
    Positive,
    Real,
    StoredLandmarks,
    StoredPeers,
    as_lists,
    check_tuning,
    require,
)
from pcad_stream.method.calibration.bulk import Bulk
from pcad_stream.method.fold.broad_fit import Breadth
from pcad_stream.method.fold.mixture import Mixture
from pcad_stream.method.fold.pooling import MOST_BANDS
from pcad_stream.method.fold.rarity import Rarity
from pcad_stream.method.format_4.engine import Engine4
from pcad_stream.method.format_4.numbers import KINDS, Closer, Costs, FoldNumbers
from pcad_stream.method.format_4.preparation import FIRST_COLOUR, Preparation4
from pcad_stream.method.format_4.strangeness import Scales
from pcad_stream.method.format_4.views import TimeView, View
from pcad_stream.method.points.event import Event
from pcad_stream.method.time_order.find_events import MOST_EVENTS
from pcad_stream.method.tuning import Tuning

_Unknown = Annotated[float, Meta(ge=-1e3, le=1e3)]


class _Component(msgspec.Struct):
    weight: Annotated[float, Meta(ge=1e-12, le=1)]
    mean: list[list[_Unknown]]
    variance: list[list[Annotated[float, Meta(ge=1e-8, le=1e4)]]]
    factors: list[Annotated[list[list[_Unknown]], Meta(min_length=1, max_length=32)]]


class _View(StoredLandmarks):
    shape: StoredLadder
    overall: StoredLadder
    doubts: Annotated[list[Real], Meta(min_length=1)]
    usual_odds: list[Real]
    odds: tuple[Real, Positive]
    distance: tuple[Real, Positive]
    edge: Real

    @classmethod
    def of(cls, context: int, view: View) -> Self:
        ladders = stored_ladder(view.shape), stored_ladder(view.overall)
        return cls(context, view.landmarks.places.tolist(), view.landmarks.usual, *ladders, **as_lists(view.scales))

    def view(self, rarity: Rarity) -> View:
        doubts, usual = np.array(self.doubts), np.array(self.usual_odds)
        require(
            len(doubts) == len(usual) and bool((np.diff(doubts) > 1e-200).all()), "a view's doubts are out of order"
        )
        scales = Scales(doubts, usual, Bulk(*self.odds), Bulk(*self.distance), self.edge)
        return View(scales, self.landmarks(rarity), ladder_of(self.shape), ladder_of(self.overall))


class _TimeView(msgspec.Struct):
    known: Annotated[int, Meta(ge=0, le=3)]
    peers: StoredPeers
    suspect: Real
    time_order: StoredLadder
    overall: StoredLadder

    @classmethod
    def of(cls, known: int, view: TimeView) -> Self:
        ladders = stored_ladder(view.time_order), stored_ladder(view.overall)
        return cls(known, StoredPeers(**as_lists(view.peers)), view.suspect, *ladders)

    def view(self) -> TimeView:
        return TimeView(self.peers.peers(len(KINDS)), self.suspect, ladder_of(self.time_order), ladder_of(self.overall))


class _Event(msgspec.Struct):
    start: Real
    end: Real | None
    size: Annotated[float, Meta(ge=-100, le=100)]
    spread: Annotated[float, Meta(ge=1e-6, le=100)]
    share: Annotated[float, Meta(gt=0, lt=1)]


class Body4(Body):
    tuned: ClassVar[tuple[Any, ...]] = (Tuning, Breadth, Rarity, Closer, Costs, FoldNumbers)

    joint: bool
    correct_periods: bool
    tuning: dict[str, Real]
    centre: list[_Unknown]
    components: Annotated[list[_Component], Meta(min_length=1, max_length=200)]
    views: Annotated[list[_View], Meta(max_length=4)]
    time_views: Annotated[list[_TimeView], Meta(max_length=4)]
    most_points: Annotated[int, Meta(ge=5, le=1_000_000)] | None
    events: Annotated[list[_Event], Meta(max_length=MOST_EVENTS)]
    family_shares: dict[str, Annotated[float, Meta(ge=0, le=1)]]

    @classmethod
    def of(cls, engine: Engine4, bands: list[str]) -> Self:
        """`bands` are those of its stars. A joint model has its own."""
        preparation, mixture = engine.preparation, engine.mixture
        columns = mixture.weight, mixture.mean, mixture.variance, mixture.factors
        return cls(
            bins=preparation.bins,
            min_points=preparation.min_points,
            n_stars=engine.n_stars,
            bands=list(preparation.bands) or bands,
            weights=engine.weights.tolist(),
            centroids=engine.centroids.tolist(),
            typical_noise=engine.typical_noise,
            joint=preparation.joint,
            correct_periods=preparation.correct_periods,
            tuning=preparation.tuning._asdict()
            | preparation.breadth._asdict()
            | preparation.rarity._asdict()
            | preparation.closer._asdict()
            | preparation.costs._asdict()
            | preparation.numbers._asdict(),
            centre=engine.centre.tolist(),
            components=[_Component(*row) for row in zip(*(column.tolist() for column in columns), strict=True)],
            views=[_View.of(context, view) for context, view in engine.views.items()],
            time_views=[_TimeView.of(known, view) for known, view in engine.time_views.items()],
            most_points=preparation.most_points,
            events=[_Event(*event) for event in preparation.events],
            family_shares=engine.family_shares,
        )

    def engine(self) -> Engine4:
        preparation = self._preparation()
        views = {view.context: view.view(preparation.rarity) for view in self.views}
        require(0 in views, "there is no calibration for shape alone")
        weight, mean, variance, factors = map(
            np.array, zip(*map(msgspec.structs.astuple, self.components), strict=True)
        )
        mixture = Mixture(weight, mean, variance, factors, preparation.numbers.context_freedom)
        bands, size = len(preparation.bands) or 1, 2 * int(preparation.breadth.harmonics)
        shapes = mixture.mean.shape[1:], mixture.variance.shape[1:], mixture.factors.shape[1::2]
        require(shapes == ((bands + 1, size),) * 3, "the components do not match the bands and harmonics")
        require(len(self.centre) == FIRST_COLOUR + bands * (bands > 1) <= size, "the centre does not match the bands")
        fold = mixture, np.array(self.centre), self.typical_noise, views
        time_views = {view.known: view.view() for view in self.time_views}
        require(not time_views or 0 in time_views, "there is no calibration for time order alone")
        centroids, weights = self.centroids_and_weights()
        return Engine4(
            centroids,
            weights,
            self.n_stars,
            preparation,
            *fold,
            time_views=time_views,
            family_shares=self.family_shares,
        )

    def _preparation(self) -> Preparation4:
        own = {name: value for group in self.tuned for name, value in group()._asdict().items()}
        check_tuning(self.tuning, own)
        require(self.tuning.keys() == own.keys(), "its tuning is not whole")
        require(not self.joint or 0 < len(set(self.bands)) == len(self.bands) <= MOST_BANDS, "its bands are not sound")
        return Preparation4(
            self.bins,
            self.min_points,
            self.correct_periods,
            joint=self.joint,
            bands=tuple(self.bands) if self.joint else (),
            most_points=self.most_points,
            events=tuple(Event(*msgspec.structs.astuple(event)) for event in self.events),
            tuning=self._stated(Tuning),
            breadth=self._stated(Breadth),
            rarity=self._stated(Rarity),
            closer=self._stated(Closer),
            costs=self._stated(Costs),
            numbers=self._stated(FoldNumbers),
        )

    def _stated(self, group: Any) -> Any:
        """A group of numbers that its format does not use has the defaults."""
        return group(*map(self.tuning.__getitem__, group._fields)) if group in self.tuned else group()

"""The views of a model, each for curves of which certain things are known. Each view is calibrated apart."""

from dataclasses import dataclass

from pcad_stream.method.fold.rarity import Landmarks
from pcad_stream.method.format_4.strangeness import Scales
from pcad_stream.method.population.ladder import Ladder
from pcad_stream.method.time_order.peers import Peers


@dataclass(frozen=True)
class View:
    """How folds with one kind of context are judged."""

    scales: Scales
    landmarks: Landmarks
    shape: Ladder  # The calibration of `shape_p_value`.
    overall: Ladder  # The calibration of `p_value`, for a curve that is not read in time order.


@dataclass(frozen=True)
class TimeView:
    """How curves with times and one kind of photometry are judged."""

    peers: Peers
    suspect: float  # The strangeness in time order above which a star's residuals are searched for a wave.
    time_order: Ladder  # The calibration of `time_p_value`.
    overall: Ladder  # The calibration of `p_value`.

"""How curves of which certain things are known are judged. Each such view is calibrated apart."""

from dataclasses import dataclass

from pcad_stream.method.fold.rarity import Landmarks
from pcad_stream.method.format_4.strangeness import Scales
from pcad_stream.method.population.ladder import Ladder
from pcad_stream.method.time_order.peers import Peers


@dataclass(frozen=True)
class View:
    """For folds with one kind of context."""

    scales: Scales
    landmarks: Landmarks
    shape: Ladder
    overall: Ladder  # For a curve that is not read in time order.


@dataclass(frozen=True)
class TimeView:
    """For curves with times and one kind of photometry."""

    peers: Peers
    suspect: float  # The strangeness in time order above which a star's residuals are searched for a wave.
    time_order: Ladder
    overall: Ladder

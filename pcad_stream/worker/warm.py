"""Compiling all that a worker may come to run, so that no live batch waits for it."""

from functools import cache

import numpy as np

from pcad_stream.formats.reference import reference
from pcad_stream.method.current import NewPreparation
from pcad_stream.method.describe.description import description_of
from pcad_stream.method.format_4.screening import waves_of
from pcad_stream.method.likeness import votes_of
from pcad_stream.method.model import Model
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.event import Event
from pcad_stream.scoring.verdicts import warm_up as warm_up_scoring


def warm_up(model: Model) -> None:
    warm_up_scoring(model)
    _warm_up_the_rest()


@cache
def _warm_up_the_rest() -> None:
    """Compile the code that runs only for some stars, once there are marks, or under a later model."""
    warm_up_scoring(reference())
    time = np.linspace(0, 9, 80) ** 2
    star = Curve("", time=time, mag=np.sin(time) + 0.3 * np.sin(2.3 * time) + 0.1 * (time > 40), period=2 * np.pi)
    with_event = NewPreparation(events=(Event(40.0, None, 0.1, 0.1, 0.9),))
    with_event.prepare([star])
    waves_of([star], with_event)
    found = description_of(star).fit
    found.terms.evaluated(found.points)
    votes_of(np.zeros((0, 1)), np.zeros((0, 1)))

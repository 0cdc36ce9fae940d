"""The format in which new models are trained."""

from pcad_stream.method.format_3.engine import Engine3 as NewEngine
from pcad_stream.method.format_3.fit import fit
from pcad_stream.method.format_3.preparation import Preparation3 as NewPreparation
from pcad_stream.method.format_3.preparation import Stars as NewlyPrepared
from pcad_stream.method.looks.views import MIN_STARS

__all__ = ["MIN_STARS", "NewEngine", "NewPreparation", "NewlyPrepared", "fit"]

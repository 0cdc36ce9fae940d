"""The format in which new models are trained."""

from pcad_stream.method.legacy.fit import fit
from pcad_stream.method.legacy.fit_views import MIN_STARS
from pcad_stream.method.legacy.format_2 import Engine2 as NewEngine
from pcad_stream.method.legacy.format_2 import Preparation2 as NewPreparation

__all__ = ["MIN_STARS", "NewEngine", "NewPreparation", "fit"]

"""The format in which new models are trained."""

from pcad_stream.method.evidence.views import MIN_STARS
from pcad_stream.method.format_4.engine import Engine4 as NewEngine
from pcad_stream.method.format_4.fit import TooFewStarsError, TypeOf, fit
from pcad_stream.method.format_4.preparation import Preparation4 as NewPreparation
from pcad_stream.method.format_4.preparation import PreparedStars as NewlyPrepared

__all__ = ["MIN_STARS", "NewEngine", "NewPreparation", "NewlyPrepared", "TooFewStarsError", "TypeOf", "fit"]

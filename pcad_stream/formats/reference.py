"""The reference model, which ships with the package. `make reference` trains it."""

from functools import cache
from pathlib import Path

from pcad_stream.formats import model_file
from pcad_stream.method.model import Model

PATH = Path(__file__).with_name("reference.json")


@cache
def reference() -> Model:
    """Load the model that ships with the package. It was trained on Catalina's stars, and pools any survey's bands."""
    return model_file.load(PATH)

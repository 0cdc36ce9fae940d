"""Imported once by the process that `forking.py` forks: it loads all that a command may need."""

import gc
import pkgutil
from importlib import import_module

from threadpoolctl import threadpool_limits

from pcad_stream import cli
from pcad_stream.precompile import exercise
from tests.support.training import plant_few_oddities

for module in pkgutil.iter_modules(cli.__path__, "pcad_stream.cli."):
    import_module(module.name)
import_module("trainer.job")
plant_few_oddities()
threadpool_limits(1)
exercise()
gc.freeze()

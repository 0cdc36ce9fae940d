"""A filled reservoir, and the trainer's job on it."""

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.formats import reservoir_entry
from pcad_stream.store.reservoir import ReservoirStore
from trainer import sensitivity
from trainer.job import JobSettings, TrainingJob


def fill(client, curves):
    prepared = pcad.prepare(curves)._prepared
    reservoir = ReservoirStore(client, "default", settings.Reservoir())
    reservoir.offer([curve.id for curve in curves], lambda row: reservoir_entry.encode(curves[row], prepared, row, 1))


def job_for(client, keep_models=48, **training):
    trainer, preparing = settings.Trainer(keep_models=keep_models), settings.Preparing()
    config = JobSettings("default", trainer, settings.Training(max_k=5, **training), preparing, settings.Reservoir())
    return TrainingJob(client, Health("default", 60), config)


def plant_few_oddities():
    """Each planted star is described, which would take longer than the small training that it tests."""
    sensitivity._MOST_STARS = sensitivity._FEWEST_STARS

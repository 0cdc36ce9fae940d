"""The stars in a live population's reservoir, as its current model judges them."""

from collections.abc import Collection, Iterator
from functools import partial

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.formats import reservoir_entry
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.scoring.verdicts import Verdicts, judge
from pcad_stream.store.connection import Client
from pcad_stream.store.registry import Registry
from pcad_stream.store.reservoir import ReservoirStore


def judge_sample(
    client: Client, population: str, config: settings.Reservoir, only: Collection[str] | None = None
) -> Iterator[Verdicts]:
    """Judge the reservoir's stars in batches, or `only` those with these ids. Raises UserError if there is no model."""
    model = Registry(client, population).load()
    sample = ReservoirStore(client, population, config).sample()
    entries = [(name, entry) for name, entry in sample.items() if only is None or name in only]
    return in_parallel(partial(_judge, model), batches(entries, lambda _: 1, most_items=500) if entries else [[]])


def _judge(model: Model, entries: list[tuple[str, bytes]]) -> Verdicts:
    names, stored = [name for name, _ in entries], [entry for _, entry in entries]
    curves, prepared = reservoir_entry.decode(stored, model.preparation, names)
    for curve, shape, period in zip(curves, prepared.shapes, prepared.period.tolist(), strict=True):
        # An entry may have kept no points, and then the prepared curve stands in for them.
        if curve.time is None and curve.phase is None:
            curve.values, curve.period = shape, period if period > 0 else None
    return judge(model, curves, prepared)

"""A real Dask cluster on loopback, and a HATS collection of simulated stars that LSDB has written."""

import os
import time
from contextlib import contextmanager

import pytest
from distributed import Client

from tests.support.dask import SMALL_PIECES, new_cluster
from tests.support.star_rows import star_rows


@pytest.fixture(scope="session")
def collection(stars, tmp_path_factory):
    import lsdb
    import nested_pandas
    import pyarrow.parquet as pq

    folder = tmp_path_factory.mktemp("hats")
    pq.write_table(star_rows(stars[:500]), folder / "rows.parquet")
    frame = nested_pandas.read_parquet(folder / "rows.parquet")
    catalog = lsdb.from_dataframe(frame, catalog_name="main", partition_rows=80, margin_threshold=5 * 3600)
    catalog.write_catalog(folder / "stars", create_thumbnail=True, progress_bar=False)
    return folder / "stars"


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    with new_cluster(2, tmp_path_factory.mktemp("dask")) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def on_cluster(cli, cluster, monkeypatch):
    monkeypatch.setattr(*SMALL_PIECES)
    return lambda *arguments: cli(*arguments, "--scheduler", cluster.scheduler.address)


@pytest.fixture
def holding(cluster, tmp_path):
    """Holds the first worker that opens a file. Gives a function that waits for that, and returns its process id."""
    held = tmp_path / "held"

    def wait():
        deadline = time.monotonic() + 120
        while not (held.exists() and held.read_text()):
            assert time.monotonic() < deadline, "no worker reached the file"
            time.sleep(0.02)
        return int(held.read_text())

    @contextmanager
    def hold(path):
        def trap(dask_worker):
            from pcad_stream.batch import survey

            check = dask_worker.check_size = survey._check_size

            def check_slowly(opened, size):
                if opened == path and not held.exists():
                    held.write_text(str(os.getpid()))
                    while held.exists():
                        time.sleep(0.02)
                check(opened, size)

            survey._check_size = check_slowly

        def release(dask_worker):
            from pcad_stream.batch import survey

            survey._check_size = getattr(dask_worker, "check_size", survey._check_size)

        cluster.run(trap)
        try:
            yield wait
        finally:
            cluster.wait_for_workers(2, timeout=60)
            cluster.run(release)
            held.unlink(missing_ok=True)

    return hold

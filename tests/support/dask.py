"""Dask on loopback."""

from distributed import LocalCluster

SMALL_PIECES = ("pcad_stream.readers.archives.pieces._SMALLEST", 100_000)


def new_cluster(workers, folder):
    """Each worker is a process, which is started again if it dies."""
    http = "127.0.0.1:0"  # Its health routes listen even with no dashboard.
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": http},
        local_directory=str(folder),
    )

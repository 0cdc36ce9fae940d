"""`make bench-speed`. Name parts (`ARGS="method worker"`) to run only those."""

import os
import platform
import sys
import tempfile
from pathlib import Path

for pool in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[pool] = "1"


def main() -> None:
    import pcad_stream as pcad
    from benchmarks import (
        speed_files,
        speed_ingest,
        speed_joint,
        speed_marks,
        speed_method,
        speed_rank,
        speed_start,
        speed_worker,
    )
    from benchmarks.data import catalina, require_data
    from benchmarks.table import conclude

    require_data()
    parts = {"method": speed_method.measure, "worker": speed_worker.measure, "rank": speed_rank.measure}
    parts |= {"ingest": speed_ingest.measure, "files": speed_files.measure, "marks": speed_marks.measure}
    parts |= {"joint": speed_joint.measure, "start": speed_start.measure}
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        pcad.save(pcad.fit(catalina().curves), Path(folder, "model.json"))
        targets = [target for name in sys.argv[1:] or parts for target in parts[name](Path(folder))]
    conclude(targets)


if __name__ == "__main__":
    main()

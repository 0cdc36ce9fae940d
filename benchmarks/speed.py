"""`make bench-speed`. Name parts (`ARGS="method worker"`) to run only those."""

import argparse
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
        size,
        speed_discovery,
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
    from benchmarks.targets import RELEASED, conclude, told

    parts = {"method": speed_method.measure, "worker": speed_worker.measure, "rank": speed_rank.measure}
    parts |= {"ingest": speed_ingest.measure, "files": speed_files.measure, "marks": speed_marks.measure}
    parts |= {"joint": speed_joint.measure, "start": speed_start.measure, "discovery": speed_discovery.measure}
    parts["size"] = size.measure
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=" ".join(parts))
    parser.add_argument("--record", action="store_true", help="Keep these parts' figures as those of the release.")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    require_data()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        pcad.save(pcad.fit(catalina().curves), Path(folder, "model.json"))
        targets = {name: list(map(told, parts[name](Path(folder)))) for name in args.parts or parts}
    sys.exit(conclude(targets, RELEASED / "speed.json", args.record))


if __name__ == "__main__":
    main()

"""Record a release: `python -m tests.released.record VERSION`. It needs Java and Maven, for Kafka."""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

from tests.released.releases import SAMPLES, Release


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.released.record", description=__doc__)
    parser.add_argument("version", help="Names the new folder in tests/released/samples.")
    parser.add_argument("--checkout", type=Path, default=Path(), help="The code to record. By default this one.")
    args = parser.parse_args()
    if (SAMPLES / args.version).exists():
        parser.error(f"{args.version} is recorded already, and a record must never change")
    if not (args.checkout / "pcad_stream").is_dir():
        parser.error(f"{args.checkout} is not a checkout of pcad-stream")
    _use(args.checkout.resolve())
    from tests.released.record.release import record  # Only now, so that it imports that checkout.

    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "draft", args.version)
        draft.mkdir(parents=True)
        record(Release(draft), Path(scratch))
        shutil.copytree(draft, SAMPLES / args.version)
    print(f"Recorded {SAMPLES / args.version}")


def _use(checkout):
    sys.path.insert(0, str(checkout))
    os.environ["PYTHONPATH"] = str(checkout)
    for name in [name for name in os.environ if name.startswith("PCAD_")]:
        del os.environ[name]


main()

"""Record a release: `python -m tests.released.record VERSION`. It needs Java and Maven, for Kafka."""

import argparse
import filecmp
import os
import shutil
import sys
import tempfile
from pathlib import Path

from tests.released.record.parts import PARTS
from tests.released.releases import SAMPLES, Release


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.released.record", description=__doc__)
    parser.add_argument("version", help="Names the folder in tests/released/samples.")
    parser.add_argument("--checkout", type=Path, default=Path(), help="The code to record. By default this one.")
    parser.add_argument("--add", nargs="+", choices=PARTS, help="Only add these parts to a recorded release.")
    args = parser.parse_args()
    sample = SAMPLES / args.version
    if sample.exists() != bool(args.add):
        parser.error(f"{args.version} is {'not recorded yet' if args.add else 'recorded already; see --add'}")
    if not (args.checkout / "pcad_stream").is_dir():
        parser.error(f"{args.checkout} is not a checkout of pcad-stream")
    _use(args.checkout.resolve())
    with tempfile.TemporaryDirectory() as scratch:
        draft = Release(Path(scratch, "draft", args.version))
        if args.add:
            shutil.copytree(sample, draft.folder)
        else:
            from tests.released.record.release import record  # Only now, so that it imports that checkout.

            draft.folder.mkdir(parents=True)
            record(draft, Path(scratch))
        for part in args.add or PARTS:
            PARTS[part](draft, Path(scratch))
        if changed := _changed_files(sample, draft.folder):
            parser.error(f"a record must never change, and this would change {', '.join(changed)}")
        shutil.copytree(draft.folder, sample, dirs_exist_ok=True)
    print(f"Recorded {sample}")


def _use(checkout):
    sys.path.insert(0, str(checkout))
    os.environ["PYTHONPATH"] = str(checkout)
    for name in [name for name in os.environ if name.startswith("PCAD_")]:
        del os.environ[name]


def _changed_files(sample, draft):
    names = [str(file.relative_to(sample)) for file in sample.rglob("*") if file.is_file()]
    return filecmp.cmpfiles(sample, draft, names, shallow=False)[1]


if __name__ == "__main__":  # A Dask worker imports this file too.
    main()

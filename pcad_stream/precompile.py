"""`python -m pcad_stream.precompile FOLDER [LEVEL ...]`: compile the daemons' inner loops for an image.

A LEVEL is a level of the processor's instruction set. The code must be run to compile it, so the default is every
level that this machine can run.
"""

import os
import subprocess
import sys
from pathlib import Path

from pcad_stream.startup.precompiled_code import environment_for, levels_of_host


def exercise() -> None:
    """Run the inner loops of training, scoring, ingest and the period search, so that numba compiles them."""
    import pcad_stream as pcad
    from pcad_stream.ingest import warm
    from pcad_stream.method.periods import search
    from pcad_stream.simulate import simulate
    from pcad_stream.worker.warm import warm_up

    warm_up(pcad.fit(simulate(300, seed=0)))
    warm.warm_up()
    search.warm_up()


def main() -> None:
    folder, *levels = sys.argv[1:]
    command = [sys.executable, "-c", "from pcad_stream.precompile import exercise; exercise()"]
    for level in levels or levels_of_host():
        subprocess.run(command, env=os.environ | environment_for(level, Path(folder, level).resolve()), check=True)


if __name__ == "__main__":
    main()

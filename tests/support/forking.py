"""Starting `pcad` or `pcad-trainer` as a real process in milliseconds, by forking one that has loaded all the code.

A fresh interpreter spends seconds on imports and on numba's cache, and the tests start hundreds.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial
from importlib.metadata import distribution
from pathlib import Path

from stack.site import Site

_PROGRAMS = distribution("pcad-stream").entry_points
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__, "tests.support.preloaded"])


class Forked:
    """As much of `subprocess.Popen` as a `Site` uses. `stdout` and `stderr` are files with names."""

    def __init__(self, command, env, stdout, stderr):
        self._process = _CONTEXT.Process(target=_run, args=(command, env, stdout.name, stderr.name))
        self._process.start()
        self.args, self.pid = command, self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


new_site = partial(Site, launch=Forked)


def _run(command, environment, *outputs):
    for stream, path in zip((sys.stdout, sys.stderr), outputs, strict=True):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), stream.fileno())
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = command
    _PROGRAMS[Path(command[0]).name].load()()

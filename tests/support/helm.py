"""The real `helm`, and where `make kubernetes-tools` puts it."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.needs import need

_TOOLS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pcad-stream" / "kubernetes" / "bin"


class HelmError(Exception):
    pass


def kubernetes_tool(name):
    path = shutil.which(name, path=_TOOLS) or shutil.which(name)
    need(path, f"{name} is not installed: `make kubernetes-tools`, which needs micromamba")
    return path


def helm(*words, values=None, kubeconfig=os.devnull):
    """What it prints. It never sees the developer's own cluster or Helm settings."""
    command = [kubernetes_tool("helm"), *map(str, words), *(("--values", "-") if values else ())]
    with TemporaryDirectory() as home:
        variables = {"KUBECONFIG": str(kubeconfig), "HOME": home}
        done = subprocess.run(command, input=json.dumps(values), env=variables, capture_output=True, text=True)
    if done.returncode:
        raise HelmError(done.stdout + done.stderr)
    return done.stdout

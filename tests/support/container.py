"""deploy/Dockerfile, built and run by buildah, with no daemon and no image registry."""

import json
import os
import re
import shutil
import ssl
import subprocess

from tests.support.paths import ROOT

DOCKERFILE = ROOT / "deploy" / "Dockerfile"
_IMAGE = "pcad-stream"


class Image:
    """Everything is stored in `folder`, so the stand-in for the base image never reaches the machine's own images."""

    def __init__(self, folder):
        storage = ["--root", folder / "storage", "--runroot", folder / "run", "--storage-driver", "vfs"]
        self._buildah = ["env", "BUILDAH_ISOLATION=chroot", "buildah", *map(str, storage)]
        self._make_base(folder / "base")
        self._run("build", "--pull-never", "--file", DOCKERFILE, "--tag", _IMAGE, ROOT)
        self.config = json.loads(self._run("inspect", "--type", "image", _IMAGE))["OCIv1"]["config"]
        self._container = self._run("from", "--pull-never", _IMAGE)

    def command(self, words, variables, tmp):
        """A command that runs `words` as the image's user, on this machine's network, with `tmp` as its /tmp."""
        options = [f"--env={name}={value}" for name, value in variables.items()]
        return [*self._buildah, "run", *options, f"--volume={tmp}:/tmp", self._container, "--", *words]

    def _make_base(self, root):
        """Minimal Debian with conda-forge's Python in /usr/local, under the name that the Dockerfile asks for."""
        name, python, debian = re.search(r"^FROM (python:([\d.]+)-slim-(\w+))", DOCKERFILE.read_text(), re.M).groups()
        subprocess.run(["mmdebstrap", "--variant=minbase", "--include=ca-certificates", debian, root], check=True)
        shutil.rmtree(root / "usr/local")
        create = ["micromamba", "create", "--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
        prefix = ["--prefix", root / "usr/local", "--relocate-prefix", "/usr/local", "--always-copy"]
        subprocess.run([*create, *prefix, f"python={python}", "pip"], check=True)
        # So that pip in the build trusts what pip on this machine does, as it must behind a proxy.
        shutil.copy(os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile, root / "etc/pip-ca.pem")
        (root / "etc/pip.conf").write_text("[global]\ncert = /etc/pip-ca.pem\n")
        draft = self._run("from", "scratch")
        self._run("add", draft, root, "/")
        self._run("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", draft)
        self._run("commit", "--rm", draft, f"docker.io/library/{name}")

    def _run(self, *words):
        done = subprocess.run([*self._buildah, *map(str, words)], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout.strip()

"""A missing tool skips a test, unless NOTHING_MAY_SKIP makes that a failure."""

import os
import shutil

import pytest

NOTHING_MAY_SKIP = bool(os.environ.get("NOTHING_MAY_SKIP"))


def need(present, advice):
    if not present:
        (pytest.fail if NOTHING_MAY_SKIP else pytest.skip)(advice)


def need_tool(name, package):
    need(shutil.which(name), f"{name} is not installed: `apt install {package}`")

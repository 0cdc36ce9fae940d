"""`pcad send --to tom`, against a real TOM Toolkit on loopback. It is installed into an environment of its own."""

import subprocess
import sys
from datetime import datetime

import pytest
import requests

from stack.server import free_port
from stack.site import until
from tests.support.lyrae import PERIOD

pytestmark = pytest.mark.long

_SETTINGS = "\nfrom astropy.utils import iers\niers.conf.auto_download = False\n"
_USER = """
from django.contrib.auth.models import User
from rest_framework.authtoken.models import Token
print(Token.objects.get_or_create(user=User.objects.create_superuser("astronomer"))[0].key)
"""


@pytest.fixture
def tom(tmp_path):
    """Its address and a token."""
    site, python = tmp_path / "mytom", tmp_path / "venv/bin/python"

    def run(*command, **options):
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **{"cwd": site} | options).stdout

    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    run(python, "-m", "pip", "install", "--quiet", "--no-compile", "tomtoolkit==3.1.0", cwd=tmp_path)
    run(python, "-m", "django", "startproject", "mytom", cwd=tmp_path)
    settings = site / "mytom/settings.py"
    settings.write_text(settings.read_text() + "\nINSTALLED_APPS += ['tom_setup']\n")
    run(python, "manage.py", "tom_setup", input="y\n\n1\nn\nn\n")
    settings.write_text(settings.read_text() + _SETTINGS)
    run(python, "manage.py", "migrate")
    token = run(python, "manage.py", "shell", "-c", _USER).split()[-1]
    address = f"127.0.0.1:{free_port()}"
    with subprocess.Popen([python, "manage.py", "runserver", "--noreload", address], cwd=site) as server:
        until(lambda: _answers(f"http://{address}/api/"), 90)
        yield f"http://{address}", token
        server.kill()


def _answers(url):
    try:
        return requests.get(url, timeout=30).status_code < 500
    except requests.ConnectionError:
        return False


def test_a_star_arrives_once_with_its_points_and_a_wrong_token_is_refused(tom, cli, lyra, monkeypatch):
    url, token = tom
    monkeypatch.setenv("PCAD_TOM_URL", url)
    monkeypatch.setenv("PCAD_TOM_TOKEN", token)

    def listed(path):
        headers = {"Authorization": f"Token {token}"}
        return requests.get(f"{url}/api/{path}/?limit=1000", headers=headers, timeout=60).json()["results"]

    for _ in range(2):
        ended = cli("send", "lyra", "lyra.jsonl", "--to", "tom")
        assert f"its 240 points are at {url}/targets/" in ended.out, ended.err
    [target], points = listed("targets"), listed("reduceddatums")
    extras = {item["key"]: item["value"] for item in target["targetextra_set"]}
    assert (len(extras), len(listed("dataproducts")), len(points)) == (len(target["targetextra_set"]), 1, 240)
    assert float(extras["pcad_period"]) == pytest.approx(PERIOD, rel=1e-4)
    first = min(datetime.fromisoformat(item["timestamp"]) for item in points)
    assert first.timestamp() / 86400 + 40587 == pytest.approx(lyra.time[0], abs=2e-6)

    monkeypatch.setenv("PCAD_TOM_TOKEN", "another-secret")
    ended = cli("send", "lyra", "lyra.jsonl", "--to", "tom")
    assert ("Invalid token" in ended.err, "another-secret" in ended.err) == (True, False)

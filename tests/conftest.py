import json
import os
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings
from threadpoolctl import threadpool_limits

import pcad_stream as pcad
from benchmarks.data import DATA
from pcad_stream.cli.main import main
from pcad_stream.formats import curve_message
from pcad_stream.precompile import exercise
from pcad_stream.simulate import simulate
from stack.kafka import missing_tools
from tests.support.compiling import start_compiling
from tests.support.kafka import shared_broker
from tests.support.needs import need
from tests.support.training import plant_few_oddities

# The place of the real data stays, for the other test processes.
for name in [name for name in os.environ if name.startswith("PCAD_") and name != "PCAD_DATA"]:
    del os.environ[name]
threadpool_limits(1)
plant_few_oddities()
hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")


_KAFKA = pytest.StashKey()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """What the test processes share is made once, before they start: the compiled code, and a broker."""
    compilers = start_compiling()
    if "tests/servers" not in (config.option.ignore or ()) and not missing_tools():
        running = ExitStack()
        config.add_cleanup(running.close)
        config.stash[_KAFKA] = running.enter_context(shared_broker())
    for compiler in compilers:
        compiler.wait()
    exercise()


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["kafka"] = node.config.stash.get(_KAFKA, None)


@pytest.fixture(scope="session")
def data():
    need((DATA / "catalina.parquet").exists(), "no real data: set PCAD_DATA (see docs/development.md)")
    return DATA


@pytest.fixture(scope="session")
def stars():
    return list(simulate(1500, seed=1))


@pytest.fixture(scope="session")
def odd(stars):
    return next(star for star in stars if star.meta["kind"] == "slow rise and fast fall")


@pytest.fixture(scope="session")
def messages(stars):
    return [curve_message.encode(star) for star in stars]


@pytest.fixture(scope="session")
def survey_path(messages, tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "stars.jsonl"
    path.write_bytes(b"\n".join(messages[:400]))
    return path


@pytest.fixture(scope="session")
def model(stars):
    return pcad.fit(stars)


@pytest.fixture(scope="session")
def other_model(stars):
    return pcad.fit(stars[:600], k=5, seed=1)


@pytest.fixture(scope="session")
def joint_stars():
    return list(simulate(800, seed=1, joint=True))


@pytest.fixture(scope="session")
def joint_model(joint_stars):
    return pcad.fit(joint_stars, k=4)


@pytest.fixture(scope="session")
def joint_model_path(joint_model, tmp_path_factory):
    path = tmp_path_factory.mktemp("joint") / "model.json"
    pcad.save(joint_model, path)
    return path


@pytest.fixture(scope="session")
def model_path(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    pcad.save(model, path)
    return path


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run `pcad` in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pcad", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        code = ended.value.code or 0
        return (
            SimpleNamespace(code=1, out=out, err=err + code)
            if isinstance(code, str)
            else SimpleNamespace(code=code, out=out, err=err)
        )

    return run


@pytest.fixture
def inspect(cli):
    def run(*arguments):
        result = cli("inspect", "--json", *arguments)
        assert result.code == 0, result.err
        return [json.loads(line) for line in result.out.splitlines()]

    return run


@pytest.fixture
def read(tmp_path):
    def run(content, name="star.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return list(pcad.read(tmp_path / name))

    return run


@pytest.fixture
def skyportal():
    from tests.support.skyportal import mock_skyportal

    with mock_skyportal() as portal:
        yield portal

import json

import pytest

import pcad_stream as pcad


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

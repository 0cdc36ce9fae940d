import pytest

from pcad_stream.store.registry import Registry


@pytest.fixture
def registry(client):
    return Registry(client, "default")

import pytest

from tests.released.releases import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture
def run(cli):
    """Run `pcad`, which must succeed, and return what it printed."""

    def output_of(*arguments):
        done = cli(*arguments)
        assert done.code == 0, done.err
        return done.out

    return output_of

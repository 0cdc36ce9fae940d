from dataclasses import replace

import pytest

from tests.support.lyrae import alerts_for


@pytest.fixture(scope="package")
def alert(model, odd):
    return alerts_for(model, [replace(odd, ra=10.5, dec=20.25)])[0]

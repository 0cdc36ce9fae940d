"""Every folder here is a package, so that `tests.trainer` cannot shadow `trainer`."""

import pytest

pytest.register_assert_rewrite("tests.support")

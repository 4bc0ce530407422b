import pytest

from tests.support.console import Bench


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path).serving() as bench:
        yield bench


@pytest.fixture(scope="module")
def shared_bench(tmp_path_factory):
    """For tests that change nothing that another looks at."""
    with Bench(tmp_path_factory.mktemp("site")).serving() as bench:
        yield bench

import pytest

from tests.support.console import Bench


@pytest.fixture(scope="module")
def browser():
    """For one module only: while Playwright runs, no asyncio test can."""
    from tests.support.browser import chromium

    with chromium() as browser:
        yield browser


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path, timezone="Europe/Warsaw").serving() as bench:
        yield bench


@pytest.fixture(scope="module")
def shared_bench(tmp_path_factory):
    """For tests that change nothing that another looks at."""
    with Bench(tmp_path_factory.mktemp("site")).serving() as bench:
        yield bench

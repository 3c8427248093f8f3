import pytest

from tests.web.browsing import Served


@pytest.fixture
def serve(browser):
    """Start `irm serve` on a path. No page of it may log an error."""
    started = []

    def start(path, **options):
        started.append(Served(browser, path, **options))
        return started[-1]

    yield start
    for each in started:
        each.close()
    assert not [trouble for each in started for trouble in each.trouble]

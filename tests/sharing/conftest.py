import pytest

from tests.sharing.echo import echo_bench


@pytest.fixture
def bench():
    with echo_bench() as opened:
        yield opened

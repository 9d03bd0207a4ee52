import tempfile
from pathlib import Path

import pytest


@pytest.fixture
def folder():
    """Its path is short enough for a socket."""
    with tempfile.TemporaryDirectory(prefix="gt") as name:
        yield Path(name)

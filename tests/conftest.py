import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def samples():
    """Files that real instruments saved. They are not part of this repository."""
    if not os.environ.get("GITEKI_SAMPLES"):
        pytest.skip("GITEKI_SAMPLES does not name a folder of real exports")
    return Path(os.environ["GITEKI_SAMPLES"])

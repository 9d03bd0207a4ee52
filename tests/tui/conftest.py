import gc

import pytest

from giteki_tui.language import set_language


@pytest.fixture(autouse=True)
def own_memory(tmp_path, monkeypatch):
    """No test reads or writes the real user's settings."""
    monkeypatch.setattr("giteki_tui.memory.memory_file", lambda: tmp_path / "console.json")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    yield
    set_language("en")


@pytest.fixture(autouse=True)
def few_full_collections():
    """Drawing sets them off, and each walks the whole test suite's heap."""
    thresholds = gc.get_threshold()
    gc.set_threshold(10_000, 10, 100)
    yield
    gc.set_threshold(*thresholds)

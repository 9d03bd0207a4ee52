"""A quick slice of the fault campaign, and proof that the campaign can tell when a promise is broken."""

import pytest

from giteki_sim.scenarios import scenarios
from tests.resilience import labs
from tests.resilience.night import live_through

QUICK = ("active950", "dect", "sensor24g")
SABOTAGE = {
    "left on": """
import giteki_daemon.daemon as daemon
async def pretend(*_): return {}
daemon.make_safe = pretend
""",
    "lost": """
import giteki_daemon.store as store
opened = store.open_database
def forgetful(path):
    with opened(path) as database:
        database.execute("DELETE FROM steps")
    return database
store.open_database = forgetful
""",
    "false pass": """
from giteki_daemon.logbook import Logbook
save = Logbook.save_step
async def lenient(book, record):
    if any(entry.event == "resumed" for entry in book.header.journal):
        record.results[:] = [each.model_copy(update={"verdict": "pass"}) for each in record.results]
    await save(book, record)
Logbook.save_step = lenient
""",
}


@pytest.mark.parametrize(
    "standard", [pytest.param(each, marks=[] if each in QUICK else pytest.mark.slow) for each in sorted(scenarios())]
)
def test_a_bad_night_breaks_no_promise(standard):
    night = live_through(standard, seed=0, quick=True)
    assert "broken" not in night, night


@pytest.mark.slow
@pytest.mark.parametrize("promise", SABOTAGE)
def test_a_sabotaged_daemon_is_caught(promise, monkeypatch):
    monkeypatch.setattr(labs.Lab, "prelude", SABOTAGE[promise])
    assert promise in (live_through("active950", seed).get("broken") for seed in range(3))

"""One short campaign, measured once and shared by the tests of reports and evidence."""

import shutil

import pytest

from giteki_reports.export import export_run, fetch_run
from tests.benches import simulated

BUDGETS = {
    "level": {
        "items": ["spurious"],
        "contributions": [
            {"name": "analyzer", "value": "0.6 dB", "distribution": "normal", "k": 2},
            {"name": "path", "value": "0.8 dB", "distribution": "normal", "k": 2},
        ],
    }
}
"""2 × √(0.3² + 0.4²) is 1 dB."""


@pytest.fixture(scope="package")
def campaign(tmp_path_factory):
    """The spur is 2 dB under its limit of -30 dBm."""
    kept = tmp_path_factory.mktemp("campaign")

    def budget(bench):
        bench["uncertainty"] = {"budgets": BUDGETS}

    with simulated(spur="2.5e9:-32", frequency_error_ppm=4, edit_bench=budget) as bench:
        run = fetch_run(bench.client.call, bench.run("frequency", "obw", "power", "spurious")["id"])
        shutil.copy(bench.folder / "bench.toml", kept)
    export_run(run, kept / "run")
    return run, kept


@pytest.fixture
def run(campaign):
    return campaign[0].model_copy(deep=True)


@pytest.fixture
def folder(campaign, tmp_path):
    return shutil.copytree(campaign[1] / "run", tmp_path / "run")


@pytest.fixture
def bench_file(campaign, tmp_path):
    return shutil.copy(campaign[1] / "bench.toml", tmp_path / "bench.toml")

"""Other people's plugins, sound and broken."""

import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from giteki_methods.registry import load_registry
from tests.benches import measure, one

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "plugin"
HOOK = "from giteki_plugins.hooks import hookimpl\n@hookimpl\ndef giteki_{}():\n    {}\n"
SUPPLY = "from giteki_plugins.drivers.kikusui_supply import *\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(module):
        (info := tmp_path / f"{module}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[giteki]\na-stranger = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)
        return load_registry()

    yield install
    sys.modules.pop("stranger", None)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(1)", "SystemExit"),
        (HOOK.format("drivers", "raise OSError('no licence')"), "no licence"),
        (HOOK.format("driver", "return []"), "unknown hook"),
        (HOOK.format("drivers", "return [int]"), "is not a Driver"),
        (HOOK.format("standards", "return ['gone.toml']"), "gone.toml"),
        (SUPPLY + HOOK.format("drivers", "return [KikusuiSupply]"), "already offers kikusui-pmx"),
        (
            "from giteki_plugins.scpi_sources import *\nclass Half(ScpiGenerator):\n    name = 'half'\n"
            + HOOK.format("drivers", "return [Half]"),
            "Half lacks gating",
        ),
    ],
)
def test_a_broken_plugin_is_a_warning(install, tmp_path, source, cause):
    (tmp_path / "stranger.py").write_text(source)
    registry = install("stranger")
    (warning,) = registry.warnings
    assert warning.startswith("plugin a-stranger was not loaded") and cause in warning
    assert "kikusui-pmx" in registry.drivers and "active920" in registry.standard_ids
    assert "stranger" not in registry.versions


@pytest.mark.parametrize(("harmonic_dbm", "verdict"), [(-37.5, "pass"), (-36.5, "fail")])
def test_the_example_judges_a_harmonic(install, monkeypatch, harmonic_dbm, verdict):
    monkeypatch.syspath_prepend(EXAMPLE)
    results = measure(
        "active920",
        "harmonics",
        plugins=install("giteki_example"),
        edit_equipment=lambda equipment: equipment.update(standard="factory920"),
        declared_frequency_hz=922e6,
        power_error_db=0,
        spur=f"2766e6:{harmonic_dbm}",
    )
    result = one(results, "harmonic 3")
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(harmonic_dbm - 13, abs=0.3))


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_the_example_installs_and_runs_in_a_clean_environment(tmp_path):
    """This needs the package index."""
    uv = shutil.which("uv")
    venv.create(tmp_path / "env", with_pip=not uv)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    python, giteki = scripts / "python", scripts / "giteki"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    plugin = shutil.copytree(EXAMPLE, tmp_path / "plugin")
    run(
        *([uv, "pip", "install", "--python", python] if uv else [python, "-m", "pip", "install"]),
        ROOT,
        plugin,
        "pytest",
    )
    assert "factory920" in run(giteki, "standards")
    assert "1 passed" in run(python, "-m", "pytest", "-q", plugin / "tests")
    run(giteki, "demo", "active920", "--set", "declared_standard=factory920", "--only", "harmonics", "--out", "out")
    result = json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))
    assert (result["standard"], result["verdict"]) == ("factory920", "pass")
    assert {each["quantity"] for each in result["results"]} == {"harmonic 2", "harmonic 3"}

"""Sets up `.venv` with Python alone, then runs something in it.

python3 dev.py demo [OPTIONS]      giteki demo
python3 dev.py test [OPTIONS]      the tests
python3 dev.py peers [OPTIONS]     other people's drivers against the simulator
python3 dev.py bench [OPTIONS]     the benchmarks
python3 dev.py TOOL [OPTIONS]      anything else that is installed, such as ruff
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
TOOLS = ROOT / ".venv" / ("Scripts" if os.name == "nt" else "bin")
SHORTHANDS = {
    "demo": ["giteki", "demo"],
    "test": ["pytest", "-q", "-n", "auto"],
    "peers": ["pytest", "-q", str(ROOT / "tests" / "peers")],
    "bench": ["python", "-m", "benchmarks"],
}
EXTRAS = {"demo": "", "giteki": "", "peers": "[dev,peers]", "bench": "[bench]"}


def install(extras: str) -> None:
    stamp = ROOT / ".venv" / f"installed{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv ...", file=sys.stderr)
    if not any(TOOLS.glob("pip*")):
        venv.create(ROOT / ".venv", with_pip=True)
    if subprocess.call([TOOLS / "python", "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}{extras}"]):
        sys.exit("The installation failed.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Giteki needs Python 3.11 or later.")
    if not arguments:
        sys.exit(__doc__)
    tool, *options = SHORTHANDS.get(arguments[0], arguments[:1]) + arguments[1:]
    install(EXTRAS.get(arguments[0], "[dev]"))
    # The tests start hundreds of processes, and each would compile the whole source again.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with subprocess.Popen([TOOLS / tool, *options], env=environment) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:  # The tool has had it too, and may be making a bench safe.
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

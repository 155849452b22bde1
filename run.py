"""Set up Schottky Bench in .venv, then run it. Needs only Python 3.11 or later.

python run.py demo [OPTIONS]   rehearse a temperature series
python run.py test [OPTIONS]   run the tests
python run.py bundle DIR       make a copy that installs with no network
python run.py ARGUMENTS        anything else goes to the `schottky` command
"""

import hashlib
import os
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# There in a copy that `bundle` has made.
WHEELS = ROOT / "wheels"
STAMP = ENVIRONMENT / "installed.txt"


def fingerprint() -> str:
    """It changes when the dependencies change or the checkout moves."""
    return hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()


def is_set_up(with_test_tools: bool) -> bool:
    installed = STAMP.read_text(encoding="ascii").split() if STAMP.exists() else []
    has_tools = "dev" in installed or not with_test_tools
    return PYTHON.exists() and fingerprint() in installed and has_tools


def set_up(with_test_tools: bool) -> None:
    if is_set_up(with_test_tools):
        return
    print("Installing into .venv. This takes a minute or two, once.", file=sys.stderr)
    if not (PYTHON.exists() and PYTHON.with_name("pip" + PYTHON.suffix).exists()):
        step(
            [sys.executable, "-m", "venv", str(ENVIRONMENT)],
            "Cannot make .venv. On Debian or Ubuntu, install the package python3-venv.",
        )
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    remedy = "The installation failed. Check the network connection and try again."
    if WHEELS.is_dir() and not with_test_tools:
        # Pip would read a path with spaces as several when it builds the project.
        pip += ["--no-index", "--find-links", WHEELS.as_uri()]
        remedy = (
            f"The installation failed. This copy was made for {made_for()}, and this is Python "
            f"{sys.version_info[0]}.{sys.version_info[1]} on {sysconfig.get_platform()}. If those "
            "differ, delete .venv and use that Python, or make the copy again."
        )
    step([*pip, "--editable", ".[dev]" if with_test_tools else "."], remedy)
    STAMP.write_text(fingerprint() + (" dev" if with_test_tools else ""), encoding="ascii")


def made_for() -> str:
    label = WHEELS / "made-for.txt"
    return label.read_text(encoding="utf-8").strip() if label.exists() else "an unknown system"


def step(command: list[str], remedy: str) -> None:
    # Standard output is kept for results, which a caller may be parsing.
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr) != 0:
        sys.exit(remedy)


def hand_over(arguments: list[str]) -> None:
    """Become that Python, so that Ctrl-C and other signals reach a run and stop it safely."""
    command = [str(PYTHON), "-P", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Windows has no exec. It sends Ctrl-C to both processes, so this one only waits.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    sys.exit(subprocess.call(command))


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Python 3.11 or later is needed; this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    set_up(with_test_tools=testing)
    if testing:
        os.chdir(ROOT)
        # Many tests wait on simulated instruments, so one more worker than cores is quicker.
        workers = f"--numprocesses={min((os.cpu_count() or 1) + 1, 4)}"
        hand_over(["-m", "pytest", workers, "--dist=worksteal", *arguments[1:]])
    if arguments[:1] == ["bundle"]:
        hand_over(["-m", "schottky_bench.bundle", *arguments[1:]])
    hand_over(["-m", "schottky_bench", *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])

"""On Windows, double-click this file to open the window with no console. It sets up .venv first."""

import subprocess
import sys
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036
    import ctypes

    text = f"Python 3.11 or later is needed; this is {sys.version.split()[0]}."
    ctypes.windll.user32.MessageBoxW(None, text, "Schottky Bench", 0x10)
    sys.exit(text)

import run
from schottky_bench.launchers import show_error

REMEDY = f"To see why, open a terminal in {run.ROOT} and type: py run.py"


def main() -> None:
    if sys.platform != "win32":
        run.main(sys.argv[1:])
    if not run.is_set_up(with_test_tools=False):
        # This takes minutes, so it gets a console that says what is going on.
        installing = [Path(sys.executable).with_name("python.exe"), run.__file__, "--version"]
        if subprocess.call(installing, creationflags=subprocess.CREATE_NEW_CONSOLE) != 0:
            show_error(f"The installation failed. It may need the internet, once.\n\n{REMEDY}")
            sys.exit(1)
    sys.exit(subprocess.call([run.PYTHON.with_name("schottky-window.exe"), *sys.argv[1:]]))


try:
    main()
except OSError as error:
    show_error(f"Schottky Bench cannot start: {error}\n\nDelete {run.ENVIRONMENT} and try again.")
    raise

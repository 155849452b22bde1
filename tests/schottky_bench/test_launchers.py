"""schottky-window, with the missing streams of a program that has no console."""

import subprocess
import sys
import tempfile

import pytest

from app.cli.console import messages
from schottky_bench import launchers


@pytest.fixture
def without_console(monkeypatch, tmp_path):
    """Runs the launcher on a stand-in for the command. Gives the status and the dialogs' texts."""
    dialogs = []
    monkeypatch.setattr(launchers, "show_error", dialogs.append)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def run(command):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ending:
            patch.setattr(launchers, "command", command)
            patch.setattr(sys, "stdout", None)
            patch.setattr(sys, "stderr", None)
            launchers.window()
        return ending.value.code, dialogs

    return run


def test_a_broken_installation_is_shown_and_its_traceback_kept(without_console, tmp_path):
    status, (dialog,) = without_console(lambda: __import__("no_such_library"))
    (log,) = tmp_path.iterdir()
    assert status == 1 and "no_such_library" in dialog and "Install" in dialog
    assert str(log) in dialog and "Traceback" not in dialog
    assert "Traceback" in log.read_text("utf-8")


@pytest.mark.parametrize(("status", "is_shown"), [(1, True), (0, False), (130, False)])
def test_what_was_printed_is_shown_only_after_a_failure(
    without_console, tmp_path, status, is_shown
):
    def command():
        messages.print("The output may be on: 5 µA.")
        sys.exit(status)

    ended, dialogs = without_console(command)
    assert ended == status
    assert ["5 µA" in dialog for dialog in dialogs] == [True] * is_shown
    assert any(tmp_path.iterdir()) == is_shown


def test_a_lab_s_choice_of_another_qt_does_not_reach_the_window(monkeypatch):
    monkeypatch.setenv("PYQTGRAPH_QT_LIB", "PyQt5")
    code = "import app.window.widgets.chart, pyqtgraph; print(pyqtgraph.Qt.QT_LIB)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "PyQt6"

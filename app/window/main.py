"""Open the window, and see to it that the bench is safe however the program ends."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from app.cli.console import FAILED, STOPPED, messages
from app.launch import demo_recipe
from app.stop_signals import on_stop_signals
from app.window.data_window import TITLE
from app.window.interpreter import load_libraries, tuned_for_a_window
from app.window.main_window import MainWindow
from app.window.widgets.background import explain

__all__ = ["run_window"]


def make_application() -> QApplication:
    existing: object = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication([TITLE])
    if (style := application.style()) is None or style.objectName() != "fusion":
        application.setStyle("Fusion")
    return application


def run_window(demo: bool = False, out: Path | None = None) -> int:
    """Returns the exit status. `demo` starts a dry run at once; `out` is the first run's folder."""
    application = make_application()
    window = MainWindow(remembers=not demo)
    window.launcher.next_folder = out
    window.show()
    window.exporter.writer.submit(load_libraries)
    if demo:
        QTimer.singleShot(0, lambda: _start_demo(window))
    else:
        window.launcher.look_for_interrupted(window.memory, window.files)
    # Windows may end the process without letting the event loop return.
    application.aboutToQuit.connect(window.live.stop_and_wait)
    with tuned_for_a_window(), _guarded(window) as signalled:
        application.exec()
    ending = window.presenter.last_ending
    dangers = [danger for one in (ending, window.live.last_ending) if one for danger in one.dangers]
    if dangers:
        for danger in dangers:
            messages.print(danger, style="bold red")
        return FAILED
    if signalled.is_set() or (ending and ending.status == "stopped"):
        return STOPPED
    return FAILED if ending and ending.status != "complete" else 0


def _start_demo(window: MainWindow) -> None:
    window.recipe.show_settings(demo_recipe())
    window.bench.dry_options.choose({})
    window.bench.dry_run.setChecked(True)
    window.launcher.check()
    window.launcher.start()


@contextmanager
def _guarded(window: MainWindow) -> Iterator[threading.Event]:
    """A signal stops the run and closes the window. An error in the window stops nothing."""
    signalled = threading.Event()

    def on_signal(reason: str) -> None:
        signalled.set()
        window.live.output_off()
        if launch := window.presenter.launch:
            launch.control.stop(reason)
        QTimer.singleShot(0, lambda: window.shut_down(whatever_happens=True))

    def on_error(_: type, error: BaseException, __: TracebackType | None) -> None:
        window.messages.tell(explain(error), "error")

    hook, sys.excepthook = sys.excepthook, on_error
    with on_stop_signals(on_signal):
        try:
            yield signalled
        finally:
            window.live.stop_and_wait()
            sys.excepthook = hook

"""Keep report.html up to date during a run, so that it can be read from home."""

import logging
import threading
import time
from collections.abc import Callable

from procedures.events import Activity, Event, Notice, RunStarted, SeriesAnalyzed

log = logging.getLogger(__name__)

_SHORTEST_REST_S = 2.0
# With no new sweep the temperature record still grows.
_LONGEST_REST_S = 300.0
# Drawing shares the interpreter with the measurement, so it may take a twentieth of the time.
_REST_PER_DRAWING = 20


class ReportRefresher:
    """A listener. `write` is called on a thread of its own, and may fail."""

    def __init__(self, write: Callable[[], object]) -> None:
        self._write = write
        self._news, self._done = threading.Event(), threading.Event()
        self._thread: threading.Thread | None = None

    def __call__(self, event: Event) -> None:
        match event:
            case RunStarted():
                self._thread = threading.Thread(target=self._work, daemon=True)
                self._thread.start()
            case SeriesAnalyzed() | Notice(alert=True):
                self._news.set()
            case Activity("ending"):
                self._done.set()

    def finish(self) -> None:
        """Returns once nothing more will be written, so that the last report stays."""
        self._done.set()
        self._news.set()
        if self._thread:
            self._thread.join()

    def _work(self) -> None:
        rest_s = _SHORTEST_REST_S
        while not self._done.wait(rest_s):
            self._news.wait(_LONGEST_REST_S)
            if self._done.is_set():
                return
            self._news.clear()
            began_s = time.thread_time()
            try:
                self._write()
            except Exception as error:
                log.info("The report was not refreshed, and will be tried again: %r", error)
            rest_s = max(_SHORTEST_REST_S, _REST_PER_DRAWING * (time.thread_time() - began_s))

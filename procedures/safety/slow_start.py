"""Say what a slow start is waiting for, and record where every thread stands meanwhile."""

import faulthandler
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from drivers import ConfigError
from procedures.events import Notice
from procedures.settings.user_files import user_folder
from procedures.steering.context import RunContext
from procedures.storage.manifest import timestamp

#: Several times what any step of a start takes on an idle PC.
SLOW_S = 30.0
RECORD_NAME = "slow-starts.log"


@contextmanager
def waiting_for(what: str, context: RunContext, details: Callable[[], str] = str) -> Iterator[None]:
    began_s, is_over = time.monotonic(), threading.Event()

    def keep_record() -> None:
        is_told = False
        while not is_over.wait(SLOW_S):
            words = f"Still waiting for {what}, after {time.monotonic() - began_s:.0f} s."
            with suppress(OSError, ValueError, ConfigError):
                path = user_folder() / RECORD_NAME
                with path.open("a", encoding="utf-8", errors="backslashreplace") as record:
                    print(timestamp(), words, details(), sep="\n", file=record, flush=True)
                    faulthandler.dump_traceback(record)
                words += f" For a bug report, the details are in {path}."
            if not is_told:
                is_told = True
                context.listeners(Notice("warning", words))

    threading.Thread(target=keep_record, name="slow start", daemon=True).start()
    try:
        yield
    finally:
        is_over.set()

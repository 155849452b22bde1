"""The process in which a run resumes by itself. The guardian starts it, and sends its orders."""

import faulthandler
import os
import sys

from app.launch import Launch, revived
from app.stop_signals import on_stop_signals
from procedures import ConfigError
from procedures.safety.orders import Orders


def main() -> None:
    os.environ["SCHOTTKY_PROGRAM_PID"] = str(os.getpid())
    orders = Orders.from_line(sys.stdin.buffer.readline())
    faulthandler.cancel_dump_traceback_later()
    try:
        launch = Launch(
            orders.recipe, revived(orders.bench), orders.folder, True, attempt=orders.attempt
        )
        with on_stop_signals(launch.control.stop):
            launch.run()
    except ConfigError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()

"""Run a module, and write where it stands to standard error for as long as it is starting.

The module calls `faulthandler.cancel_dump_traceback_later` once it has started.
"""

import faulthandler
import runpy
import sys

_EVERY_S = 25.0

if __name__ == "__main__":
    faulthandler.dump_traceback_later(_EVERY_S, repeat=True)
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__")

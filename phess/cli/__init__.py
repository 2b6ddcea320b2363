"""The command line."""

import gc
import os
import signal
import sys
import time
from collections.abc import Sequence

STARTED = time.monotonic()


def prepare() -> None:
    # Before NumPy loads: the ranks are the parallelism, and threads would fight them for cores.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Importing and building models make many lasting objects and almost no garbage.
    gc.set_threshold(100_000, 10, 10)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback from the next import
    from phess.cli.stopping import exit_on_signals

    exit_on_signals()
    prepare()
    from phess.cli.app import run_app
    from phess.core import crowding

    crowding.may_rest_ranks = True
    code = run_app(arguments)
    gc.freeze()  # spares the exit a search of every object for garbage
    sys.exit(code)

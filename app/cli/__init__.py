"""The `reelmend` command. Nothing heavy is imported until a command needs it, so help and completion are instant."""

import contextlib
import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from reelmend.app.cli.exit_status import INTERRUPTED
from reelmend.core.base.parallel import share_the_lock_briskly
from reelmend.core.base.process.allocator import keep_freed_memory


def main() -> NoReturn:
    keep_freed_memory()
    gc.set_threshold(30_000)  # the libraries' many objects are all for keeps, and looking them over is slow
    share_the_lock_briskly()
    limit_library_threads()
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # file names and symbols, on a terminal that lacks them
    status = run(sys.argv[1:])
    if "PySide6" in sys.modules or "distributed" in sys.modules:
        sys.exit(status)
    # Every file is closed by now, and tearing down numba and OpenCV would only take time.
    for stream in sys.stdout, sys.stderr:
        with contextlib.suppress(OSError, AttributeError):
            stream.flush()
    os._exit(status)


def limit_library_threads() -> None:
    """We run frames side by side; a library that starts threads of its own only gets in the way."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")


def run(arguments: Sequence[str]) -> int:
    """Runs one command line and returns its exit status."""
    try:
        from reelmend.app.cli.dispatch import dispatch

        status = dispatch(list(arguments))
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status == INTERRUPTED:
        print("Stopped.", file=sys.stderr)
    return status

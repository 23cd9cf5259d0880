"""The `reelmend` command. Nothing heavy is imported until a command needs it, so help and completion are instant."""

import contextlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

INTERRUPTED = 130


def main() -> NoReturn:
    # We run one frame on each core; a library that starts threads of its own only gets in the way.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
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


def run(arguments: Sequence[str]) -> int:
    """Runs one command line and returns its exit status."""
    try:
        from reelmend.app.cli.commands import dispatch

        status = dispatch(list(arguments))
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status == INTERRUPTED:
        print("Stopped.", file=sys.stderr)
    return status

"""Work for child processes, which must be able to import it."""

import faulthandler
import os
import time
from pathlib import Path

from reelmend.core.base.errors import ReelmendError


class Lost(ReelmendError):
    def __init__(self, message, more):
        super().__init__(message)
        self.more = more


def count_aloud(progress):
    for done in range(3):
        os.write(1, b"noise")
        progress.report("Counting", done, 3)
    return os.getpid()


def lose_the_source(progress):
    raise Lost("reel.mov is gone.", "an argument that pickle does not know about")


def divide(progress):
    return 1 / 0


def die(progress):
    os._exit(1)


def crash(*_):
    faulthandler._sigsegv()


def leave(progress):
    raise SystemExit("a library gave up")


def work_until_cancelled(trace, progress):
    try:
        while True:
            progress.report("Working", 0, 0)
            time.sleep(0.02)
    finally:
        Path(trace).touch()

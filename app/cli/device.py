"""`--device`: where a command's models run, and saying where they did."""

import contextlib
import os
from collections.abc import Iterator

from reelmend.app.cli.terminal import say
from reelmend.core.base import networks
from reelmend.core.base.errors import ReelmendError


@contextlib.contextmanager
def on_device(name: str | None, scheduler: str | None = None) -> Iterator[None]:
    variable, before = networks.DEVICE_VARIABLE, os.environ.get(networks.DEVICE_VARIABLE)
    if name and scheduler:
        raise ReelmendError(f"--device is for this machine; on a farm, set {variable} where each worker starts.")
    os.environ[variable] = name or before or ""
    try:
        runner = networks.runner()
        if known := runner.problem:  # before hours of work, not after
            say(known)
        yield
        if runner.problem and not known:
            say(runner.problem)
        if runner.asked != "cpu" and not scheduler:
            say(f"Device used: {runner.used}.")
    finally:
        del os.environ[variable]
        if before is not None:
            os.environ[variable] = before

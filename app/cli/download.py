"""Where a download starts. It has no Python of its own to call, so it is also its own child process."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from reelmend.app import cli
from reelmend.core.base.process import child


def main(bundle: Path) -> NoReturn:
    _clean_environment()
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:  # the window's program on Windows has no console
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    cli.limit_library_threads()
    from reelmend.app.background.shipped_kernels import use_shipped  # loads numpy, which reads those limits

    use_shipped(next((bundle / "kernels").iterdir()))
    if sys.argv[1:] == [child.SERVING]:
        child.serve()
    cli.main()


def _clean_environment() -> None:
    """The desktop's programs, started to show a report or a film, must not be handed our libraries."""
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"  # so our children find them again by themselves
    if sys.platform == "linux":
        os.environ.pop("LD_LIBRARY_PATH", None)
        if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
            os.environ["LD_LIBRARY_PATH"] = original

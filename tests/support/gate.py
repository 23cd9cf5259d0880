"""Work for a farm that lasts until a test lets it end."""

import os
import time


def wait(folder, item, progress, jobs):
    (folder / f"{item}-{os.getpid()}").touch()
    while not (folder / "go").exists():
        progress.report("Waiting", 0, 1)
        time.sleep(0.02)
    return os.getpid()

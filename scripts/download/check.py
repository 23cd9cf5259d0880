"""Tries a download with no Python on the path and an empty home: python -m scripts.download.check PROGRAM"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_KEPT = ("SYSTEMROOT", "WINDIR", "TEMP", "TMP", "LANG", "LC_ALL", "QT_QPA_FONTDIR")
SECONDS_TO_OPEN = 300


def check(program: Path) -> None:
    folder = program / "Contents/MacOS" if program.suffix == ".app" else program
    with tempfile.TemporaryDirectory(prefix="Noël ", ignore_cleanup_errors=True) as name:
        home = Path(name)
        environment = {key: value for key, value in os.environ.items() if key.upper() in _KEPT}
        environment |= dict.fromkeys(("HOME", "USERPROFILE", "PATH", "WIN_PD_OVERRIDE_LOCAL_APPDATA"), name)
        environment["QT_QPA_PLATFORM"] = "offscreen"

        def reelmend(*arguments: str) -> str:
            done = subprocess.run([folder / "reelmend", *arguments], cwd=home, env=environment, stdout=subprocess.PIPE)
            print(said := done.stdout.decode("ascii", "replace").replace("\ufffd", "?"), end="", flush=True)
            require(not done.returncode, f"`reelmend {' '.join(arguments)}` failed")
            return said

        require(re.search(r" (\d+) of the usual \1 ", reelmend("doctor")), "its kernels do not load")
        shipped = set(home.rglob("*.nbc"))
        reelmend("demo", "restored")
        require(len(list(home.glob("restored/*.png"))) == 100, "the demo reel was not restored")
        source = "restored"
        for output in "tiff", "exr", "jpeg", "dpx", "a.mkv", "a.mov", "a.mp4":
            reelmend(
                "restore",
                source,
                output,
                "--steps",
                "none",
                *(() if "." in output else ("--format", output)),
                *(("--frames", "1-2") if source == "restored" else ()),
            )
            source = output
        reelmend("info", source)

        window = next(folder.glob("reelmend-window*"), folder / "reelmend")
        with subprocess.Popen([window], cwd=home, env=environment) as running:
            deadline = time.monotonic() + SECONDS_TO_OPEN
            while not any(home.rglob("Demo reel.complete")) and running.poll() is None and time.monotonic() < deadline:
                time.sleep(1)
            time.sleep(10)  # for the first frames
            alive = running.poll() is None
            running.kill()
        require(alive and any(home.rglob("Demo reel.complete")), "its window did not open the demo reel")
        log = next(home.rglob("reelmend.log")).read_text("utf-8")
        require(not re.search("WARNING|ERROR", log), f"its window logged a fault:\n{log}")
        require(shipped and set(home.rglob("*.nbc")) == shipped, "it had to compile kernels")
    print(f"{program} works.")


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise SystemExit(f"The download is broken: {otherwise}.")


if __name__ == "__main__":
    check(Path(sys.argv[1]).absolute())

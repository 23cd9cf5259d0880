"""Times the window on a dirty 2K scan (2048×1556, 16-bit RGB TIFF), from a cold kernel cache.

It uses the display if there is one, and otherwise draws off screen. Every time ends when the picture has been painted.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

HEARTBEAT_MILLISECONDS = 4


class Bench:
    """A window, and the longest that its thread went without running a timer."""

    def __init__(self, scan: Path) -> None:
        from PySide6.QtCore import Qt, QTimer

        from reelmend.app import gui

        self.application = gui.prepare()
        self.window = window = gui.MainWindow()
        window.documents.open(scan)
        window.resize(1920, 1050)
        window.show()
        self.session, self.preview, self.actions = window.session, window.preview, window.desk.actions
        self._longest, self._beat = 0.0, time.perf_counter()
        self._heart = QTimer(interval=HEARTBEAT_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
        self._heart.timeout.connect(self._note_beat)
        self._heart.start()

    def _note_beat(self) -> None:
        now = time.perf_counter()
        self._longest, self._beat = max(self._longest, now - self._beat), now

    def stall(self) -> float:
        """In milliseconds, since it was last asked."""
        longest, self._longest = self._longest, 0.0
        return round(1000 * longest, 1)

    def until(self, condition: Callable[[], object]) -> float:
        from PySide6.QtCore import QEventLoop

        start = time.perf_counter()
        while not condition():
            self.application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
            if errors := [notice.text for notice in self.window.views.notices.shown.values() if notice.error]:
                raise SystemExit(errors[0])
        self.application.processEvents()
        return 1000 * (time.perf_counter() - start)

    def showing(self, index: int, part: str) -> bool:
        still = self.preview.still
        return still is not None and still.index == index and getattr(still, part) is not None

    def rest(self) -> None:
        self.until(lambda: self.preview.settled and not self.session.jobs.busy())

    def timed(self, act: Callable[[], object], condition: Callable[[], object]) -> float:
        start = time.perf_counter()
        act()
        self.until(condition)
        return 1000 * (time.perf_counter() - start)


def spread(times: list[float]) -> dict[str, float]:
    return {"median": round(statistics.median(times), 1), "worst": round(max(times), 1)}


def operate(scan: Path) -> dict[str, object]:
    from reelmend.core.render.options import ExportOptions

    bench = Bench(scan)
    session, preview, figures = bench.session, bench.preview, {}
    bench.until(lambda: bench.showing(0, "original"))
    bench.stall()
    figures["first_restored_frame_ms"] = round(bench.until(lambda: bench.showing(0, "restored")))
    bench.rest()
    figures["stall_while_compiling_ms"] = bench.stall()
    frames = len(session.reel)

    session.go_to(frames // 2)
    bench.rest()
    slider, times = bench.window.views.parameters.row("dirt.K").slider, []
    for position in range(200, 520, 40):
        labels = preview.still.labels
        times.append(
            bench.timed(lambda at=position: slider.setValue(at), lambda old=labels: preview.still.labels is not old)
        )
        bench.until(lambda: preview.settled)
    figures["slider_to_mask_ms"] = spread(times)
    bench.rest()
    figures["stall_while_tuning_ms"] = bench.stall()

    shown = []
    session.frame_changed.connect(lambda _: shown.append(time.perf_counter()))
    bench.actions["loop"].setChecked(True)
    bench.actions["play"].trigger()
    bench.until(lambda: len(shown) > frames + 1)
    shown.clear()
    bench.until(lambda: len(shown) > 72)
    figures["cached_frames_per_second"] = round((len(shown) - 1) / (shown[-1] - shown[0]), 1)
    bench.actions["stop"].trigger()
    figures["stall_while_playing_ms"] = bench.stall()

    bench.window.exports.add(session.project, scan.with_name("restored"), ExportOptions())
    bench.until(lambda: not bench.window.exports.orders)
    figures["stall_while_exporting_ms"] = bench.stall()
    bench.window.close_unasked()
    return figures


def scrub(scan: Path) -> dict[str, object]:
    """On the long reel, so that no frame is in a cache and the search for shots runs meanwhile."""
    import cv2

    bench = Bench(scan)
    bench.until(lambda: bench.showing(0, "original"))
    print(json.dumps({}), flush=True)
    bench.until(lambda: bench.showing(0, "restored"))
    bench.stall()
    session, times = bench.session, []
    for index in range(len(session.reel) // 31, len(session.reel), len(session.reel) // 31):
        times.append(bench.timed(lambda at=index: session.go_to(at), lambda at=index: bench.showing(at, "original")))
    following = bench.until(lambda: bench.showing(session.frame, "restored"))
    figures = {"scrub_to_original_ms": spread(times), "restored_follows_ms": round(following)}
    figures["stall_while_scrubbing_ms"] = bench.stall()
    bench.window.close_unasked()
    start = time.perf_counter()
    for number in range(10):
        cv2.imread(str(scan / f"{number:06d}.tif"), cv2.IMREAD_UNCHANGED)
    return figures | {"opencv_reads_a_frame_ms": round(100 * (time.perf_counter() - start), 1)}


def run_apart(part: str, scan: Path) -> dict[str, object]:
    """In a process of its own, which shares a private home and kernel cache with the other part."""
    home = scan.parent / "home"
    environment = os.environ | {f"XDG_{kind}_HOME": str(home) for kind in ("CONFIG", "CACHE", "DATA", "STATE")}
    environment |= {"NUMBA_CACHE_DIR": str(home / "kernels"), "OPENBLAS_NUM_THREADS": "1"}
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        environment["QT_QPA_PLATFORM"] = "offscreen"
    start, figures = time.perf_counter(), {}
    command = [sys.executable, "-m", "benchmarks.window", "--part", part, str(scan)]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            figures |= json.loads(line) or {"launch_to_first_picture_ms": round(1000 * (time.perf_counter() - start))}
    if process.returncode:
        raise SystemExit(f"the window failed to {part}")
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clip", type=Path, help="a folder of clean frames; default: the demo reel's first shot")
    parser.add_argument("--outlines", type=Path, help="a picture of dust outlines; default: drawn ones")
    parser.add_argument("--frames", type=int, default=36)
    parser.add_argument("--width", type=int, default=2048)
    parser.add_argument("--long", type=int, default=100_000, help="frames in the long reel, which is made of links")
    parser.add_argument("--part", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.part:
        print(json.dumps({"operate": operate, "scrub": scrub}[options.part[0]](Path(options.part[1]))))
        return
    from benchmarks.speed import write_scan

    with tempfile.TemporaryDirectory() as folder:
        scan, long = Path(folder, "scan"), Path(folder, "long")
        write_scan(scan, options.frames, options.width, options.clip, options.outlines)
        long.mkdir()
        for number in range(options.long):
            os.link(scan / f"{number % options.frames:06d}.tif", long / f"{number:06d}.tif")
        print(json.dumps(run_apart("operate", scan) | run_apart("scrub", long), indent=1))


if __name__ == "__main__":
    main()

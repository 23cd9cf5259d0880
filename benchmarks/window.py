"""Times the window on a dirty 2K scan (2048×1556, 16-bit RGB TIFF), from a cold kernel cache.

It uses the display if there is one, and otherwise draws off screen. Every time ends when the picture has been painted.
A stall is the longest that the window's thread went without running a timer; that of the idle window shows how much
of it the machine causes by itself.
"""

import argparse
import functools
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

HEARTBEAT_MILLISECONDS = 4
IDLE_SECONDS = 5
FIRST_PICTURE = "first picture"


class Bench:
    """A window started as the command starts it, and the longest that its thread went without running a timer."""

    def __init__(self, scan: Path) -> None:
        from reelmend.app.cli.terminal import loading_engine
        from reelmend.core.base.process.allocator import keep_freed_memory

        keep_freed_memory()
        with loading_engine():
            from PySide6.QtCore import QCoreApplication, Qt, QTimer

            from reelmend.app.shell import launch

        self.window = window = launch.new_window()
        self.application = QCoreApplication.instance()
        window.documents.open(scan)
        window.resize(1920, 1050)
        window.show()
        self.scan, self.session, self.preview, self.actions = scan, window.session, window.preview, window.parts.actions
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
            if errors := self.window.errors():
                self.window.close_unasked()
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


def compiling(bench: Bench) -> dict[str, object]:
    waited = bench.until(lambda: bench.showing(0, "restored"))
    bench.rest()
    return {"first_restored_frame_ms": round(waited), "stall_while_compiling_ms": bench.stall()}


def tuning(bench: Bench) -> dict[str, object]:
    preview = bench.preview
    bench.session.go_to(len(bench.session.reel) // 2)
    bench.rest()
    slider, masks, pictures = bench.window.views.parameters.row("dirt.K").slider, [], []
    for position in range(200, 520, 40):
        labels, rendered = preview.still.labels, preview.rendered
        masks.append(
            bench.timed(lambda at=position: slider.setValue(at), lambda old=labels: preview.still.labels is not old)
        )
        pictures.append(masks[-1] + bench.until(lambda old=rendered: preview.rendered not in (None, old)))
        bench.until(lambda: preview.settled)
    bench.rest()
    figures = {"slider_to_mask_ms": spread(masks), "slider_to_restored_ms": spread(pictures)}
    return figures | {"stall_while_tuning_ms": bench.stall()}


def painting(bench: Bench) -> dict[str, object]:
    """Strokes of 60 by 300 pixels, from letting go of the mouse to the rendered frame."""
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest

    preview, viewer, figures = bench.preview, bench.window.views.viewer, {}
    bench.session.go_to(len(bench.session.reel) // 2)
    bench.actions["clone"].trigger()
    bench.window.views.strip.brush_size.setValue(30)
    for name, take in ("rebuild", "both"), ("reveal", "-1"):
        bench.window.views.strip.clone.take.select(take)
        figures[f"{name}_ghost_ms"], times = round(bench.until(lambda: viewer.ghost)), []
        for row in range(300, 1000, 100):
            places, rendered = [viewer.position_of(x, row).toPoint() for x in range(600, 901, 20)], preview.rendered
            QTest.mousePress(viewer, Qt.MouseButton.LeftButton, pos=places[0])
            for place in places:
                QTest.mouseMove(viewer, place)
                bench.application.processEvents()
            release = functools.partial(QTest.mouseRelease, viewer, Qt.MouseButton.LeftButton, pos=places[-1])
            times.append(bench.timed(release, lambda old=rendered: preview.rendered not in (None, old)))
        figures[f"{name}_stroke_ms"] = spread(times)
    bench.actions["select"].trigger()
    bench.session.revert_to(bench.session.history.position - 2 * len(times))
    return figures | {"stall_while_painting_ms": bench.stall()}


def playing(bench: Bench) -> dict[str, object]:
    shown = []
    bench.session.frame_changed.connect(lambda _: shown.append(time.perf_counter()))
    bench.actions["loop"].setChecked(True)
    bench.actions["play"].trigger()
    bench.until(lambda: len(shown) > len(bench.session.reel) + 1)
    shown.clear()
    bench.until(lambda: len(shown) > 72)
    rate = (len(shown) - 1) / (shown[-1] - shown[0])
    bench.actions["stop"].trigger()
    return {"cached_frames_per_second": round(rate, 1), "stall_while_playing_ms": bench.stall()}


def exporting(bench: Bench) -> dict[str, object]:
    from reelmend.core.export.options import ExportOptions

    exports, session = bench.window.exports, bench.session
    output = bench.scan.with_name("output") / "restored"
    waited = bench.timed(lambda: exports.add(session.project, output, ExportOptions()), lambda: not exports.orders)
    if len(list(output.iterdir())) != len(session.reel):
        raise SystemExit(exports.queue.rows[-1].status.text())
    rate = 1000 * len(session.reel) / waited
    return {"exported_frames_per_second": round(rate, 2), "stall_while_exporting_ms": bench.stall()}


def reviewing(bench: Bench) -> dict[str, object]:
    for drawer in "show_tracks", "show_repairs", "show_queue", "show_scopes":
        bench.actions[drawer].trigger()
        begun = time.perf_counter() + 0.5  # each starts its work after a pause
        bench.until(lambda begun=begun: time.perf_counter() > begun)
        bench.rest()
    bench.actions[drawer].trigger()
    return {"stall_while_reviewing_ms": bench.stall()}


def idle(bench: Bench) -> dict[str, object]:
    bench.rest()
    bench.preview.ahead.stand_aside(True)  # or the window would use the lull to search for lines
    bench.stall()
    end = time.perf_counter() + IDLE_SECONDS
    bench.until(lambda: time.perf_counter() > end)
    return {"stall_while_idle_ms": bench.stall()}


def scrubbing(bench: Bench) -> dict[str, object]:
    """On the long reel, so that no frame is in a cache and the search for shots runs meanwhile."""
    import cv2

    session, times = bench.session, []
    for index in range(len(session.reel) // 31, len(session.reel), len(session.reel) // 31):
        times.append(bench.timed(lambda at=index: session.go_to(at), lambda at=index: bench.showing(at, "original")))
    bench.until(lambda: bench.showing(session.frame, "restored"))

    def restored(index: int) -> float:
        return bench.timed(lambda: session.go_to(index), lambda: bench.showing(index, "restored"))

    places = range(len(session.reel) // 13, len(session.reel) - 20, len(session.reel) // 13)
    figures = {"scrub_to_original_ms": spread(times), "jump_to_restored_ms": spread([*map(restored, places)])}
    figures["step_to_restored_ms"] = spread([restored(session.frame + 1) for _ in range(12)])
    figures["stall_while_scrubbing_ms"] = bench.stall()
    bench.window.close_unasked()
    start = time.perf_counter()
    for number in range(10):
        cv2.imread(str(bench.scan / f"{number:06d}.tif"), cv2.IMREAD_UNCHANGED)
    return figures | {"opencv_reads_a_frame_ms": round(100 * (time.perf_counter() - start), 1)}


SHORT_PARTS = {part.__name__: part for part in (compiling, tuning, painting, playing, exporting, reviewing, idle)}
PARTS = SHORT_PARTS | {"scrubbing": scrubbing}


def operate(scan: Path, parts: list[str]) -> dict[str, object]:
    bench = Bench(scan)
    bench.until(lambda: bench.showing(0, "original"))
    print(FIRST_PICTURE, flush=True)
    figures = {"stall_while_opening_ms": bench.stall()}
    if "compiling" not in parts:
        figures["first_restored_frame_once_compiled_ms"] = round(bench.until(lambda: bench.showing(0, "restored")))
        figures["stall_while_loading_kernels_ms"] = bench.stall()
    for part in parts:
        figures |= PARTS[part](bench)
    bench.window.close_unasked()
    return figures


def run_apart(scan: Path, parts: list[str]) -> tuple[dict[str, object], int]:
    """In a process of its own, with a private home. Also gives the milliseconds from launch to the first picture."""
    home, kernels = scan.with_name("home"), scan.with_name("kernels")
    for stale in home, scan.with_name("output"), *[kernels] * ("compiling" in parts):
        shutil.rmtree(stale, ignore_errors=True)
    environment = os.environ | {f"XDG_{kind}_HOME": str(home) for kind in ("CONFIG", "CACHE", "DATA", "STATE")}
    environment |= {"NUMBA_CACHE_DIR": str(kernels), "OPENBLAS_NUM_THREADS": "1"}
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        environment["QT_QPA_PLATFORM"] = "offscreen"
    start, figures, launch = time.perf_counter(), {}, 0
    command = [sys.executable, "-m", "benchmarks.window", "--operate", str(scan), "--parts", *parts]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            if line.strip() == FIRST_PICTURE:
                launch = round(1000 * (time.perf_counter() - start))
            else:
                figures = json.loads(line)
    if process.returncode:
        raise SystemExit(f"the window failed at one of: {', '.join(parts)}")
    return figures, launch


def prepare(folder: Path, options: argparse.Namespace) -> tuple[Path, Path]:
    scan, long = folder / "scan", folder / "long"
    if not scan.exists():
        from benchmarks.speed import write_scan

        write_scan(scan, options.frames, options.width, options.clip, options.outlines)
        long.mkdir()
        for number in range(options.long):
            os.link(scan / f"{number % options.frames:06d}.tif", long / f"{number:06d}.tif")
    return scan, long


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clip", type=Path, help="a folder of clean frames; default: the demo reel's first shot")
    parser.add_argument("--outlines", type=Path, help="a picture of dust outlines; default: drawn ones")
    parser.add_argument("--frames", type=int, default=36)
    parser.add_argument("--width", type=int, default=2048)
    parser.add_argument("--long", type=int, default=100_000, help="frames in the long reel, which is made of links")
    parser.add_argument("--parts", nargs="*", choices=list(PARTS), default=list(PARTS), help="default: all")
    parser.add_argument("--keep", type=Path, help="keeps the scans and the kernels in a folder in here, for later runs")
    parser.add_argument("--operate", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.operate:
        print(json.dumps(operate(options.operate, options.parts)))
        return
    with tempfile.TemporaryDirectory() as folder:
        scan, long = prepare(Path(options.keep or folder).absolute() / "window-benchmark", options)
        short_parts, figures = [part for part in SHORT_PARTS if part in options.parts], {}
        if short_parts:
            figures, _ = run_apart(scan, short_parts)
        if "scrubbing" in options.parts:
            scrubbed, launch = run_apart(long, ["scrubbing"])
            worst = {name: max(figures[name], scrubbed[name]) for name in figures.keys() & scrubbed.keys()}
            figures |= {"launch_to_first_picture_ms": launch} | scrubbed | worst
        print(json.dumps(figures, indent=1))


if __name__ == "__main__":
    main()

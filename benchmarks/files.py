"""Speed and memory of DPX export, beside FFmpeg copying the same frames in the same run.

    python -m benchmarks.files PICTURE [--case 2k|4k|4k-damaged|long] [--work FOLDER] [--scale 1]

PICTURE is any colour still; the reels are pans across it. The peer needs `ffmpeg` on the PATH. Linux and macOS only.
"""

import argparse
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

# Run in a process of its own, so that its peak memory is its own.
EXPORT = """
import json, resource, sys, time
from pathlib import Path
from reelmend.core.base.progress import Progress
from reelmend.core.project.file import new_project
from reelmend.core.export.options import ExportOptions
from reelmend.core.tasks.restore import export

samples = []
def listen(task, done, total):
    if task == "Restoring" and (done == 1 or 4 * done // total > 4 * (done - 1) // total):
        samples.append((done, time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
project, reel = new_project(Path(sys.argv[1]))
options = ExportOptions(accept_tracks=sys.argv[3])
result = export(reel, project.with_steps(*sys.argv[4:]), sys.argv[2], options, Progress(listen))
frames = json.loads(result.report.with_suffix(".json").read_text())["frames"]
repaired = {step: sum(step in frame["repairs"] for frame in frames) for step in sys.argv[4:]}
print(json.dumps([samples, repaired]))
"""
RSS_PER_MB = 1024**2 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Case:
    title: str
    width: int
    height: int
    bits: int
    frames: int
    steps: tuple[tuple[str, ...], ...] = ((),)
    damaged: bool = False
    """Whether the reel has dirt and line scratches, and every track found is accepted."""


CASES = {
    "2k": Case("2K 10-bit DPX", 2048, 1556, 10, 144),
    "4k": Case("4K 16-bit DPX", 4096, 3112, 16, 26),
    "4k-damaged": Case("4K 16-bit DPX with dirt and scratches", 4096, 3112, 16, 36, (("scratches", "dirt"),), True),
    "long": Case("10,000 frames of 10-bit DPX", 160, 120, 10, 10_000, ((), ("dirt",))),
}


def write_reel(picture: Path, case: Case, scale: float, folder: Path) -> int:
    """A pan to and fro. Later frames are links to earlier ones, so that the reel takes little disk."""
    import cv2
    import numpy as np

    from reelmend.core.media.frame import Frame, Layout
    from reelmend.core.media.stills.formats import encode_still
    from reelmend.core.media.stills.header import Header
    from reelmend.core.synthetic.damage import add_dirt, drawn_outlines

    width, height, frames = round(case.width * scale), round(case.height * scale), max(8, round(case.frames * scale))
    world = cv2.resize(cv2.imread(str(picture))[..., ::-1], (width + 12, height)).astype(np.float32) / 255
    rng = np.random.default_rng(0)
    folder.mkdir()
    for number in range(frames):
        path = folder / f"{number:06}.dpx"
        if number >= 12:
            path.hardlink_to(folder / f"{number % 12:06}.dpx")
            continue
        left = 2 * abs(number - 6)
        light = world[:, left : left + width] + 0.01 * rng.standard_normal((height, width, 1), np.float32)
        if case.damaged:
            for lane in range(1, 5):
                middle = round(width * (lane / 5 + 0.002 * np.sin(number * np.pi / 6 + lane)))
                line = light[:, middle : middle + max(2, width // 500)]
                line += 0.5 * (lane % 2 - line)
            light = add_dirt([255 * light], rng, 40, drawn_outlines())[0][0] / 255
        frame = Frame((light.clip(0, 1) * (2**case.bits - 1)).astype(np.uint16), Layout("rgb", case.bits))
        path.write_bytes(b"".join(map(bytes, encode_still(frame, "dpx", Header(format=""), path))))
    return frames


def timed(command: list, output: Path) -> tuple[float, float, str]:
    """Seconds from start to exit, peak megabytes, and what it printed."""
    output.mkdir()
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    shutil.rmtree(output)
    if status:
        sys.exit(f"{command[0]} failed")
    return seconds, usage.ru_maxrss / RSS_PER_MB, printed


def measure(picture: Path, case: Case, scale: float, work: Path) -> None:
    source = work / "in"
    # A child's peak memory starts at its parent's, so this process stays small.
    with ProcessPoolExecutor(1) as pool:
        frames = pool.submit(write_reel, picture, case, scale, source).result()
    print(f"{case.title}, {frames:,} frames")
    peer = None
    if shutil.which("ffmpeg") and () in case.steps:
        command = ["ffmpeg", "-nostdin", "-v", "error", "-i", source / "%06d.dpx", work / "peer" / "%06d.dpx"]
        peer, memory, _ = timed(command, work / "peer")
        print(f"  FFmpeg: {frames / peer:.1f} frames/s, {memory:.0f} MB")
    for number, steps in enumerate(case.steps):
        output = work / f"out{number}"
        command = [sys.executable, "-c", EXPORT, source, output, "all" if case.damaged else "none", *steps]
        seconds, memory, printed = timed(command, output)
        samples, repaired = json.loads(printed)
        ratio = f", {peer / seconds:.2f}× FFmpeg's speed" if peer and not steps else ""
        print(f"  Reelmend, steps {','.join(steps) or 'none'}: {frames / seconds:.1f} frames/s, {memory:.0f} MB{ratio}")
        quarters = list(itertools.pairwise(samples))
        print("    by quarter, frames/s:", *(f"{(b[0] - a[0]) / (b[1] - a[1]):.1f}" for a, b in quarters))
        print("    by quarter, peak MB: ", *(f"{b[2] / RSS_PER_MB:.0f}" for _, b in quarters))
        if case.damaged:
            print("    frames with repairs: ", ", ".join(f"{step} {count}" for step, count in repaired.items()))
            if min(repaired.values()) < frames / 2:
                sys.exit("Too little was repaired for these figures to count.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--case", choices=CASES, action="append")
    parser.add_argument("--work", type=Path, help="where the reels go; it needs 4 GB")
    parser.add_argument("--scale", type=float, default=1, help="shrinks sizes and lengths, for a trial")
    arguments = parser.parse_args()
    for name in arguments.case or CASES:
        with tempfile.TemporaryDirectory(dir=arguments.work) as work:
            measure(arguments.picture, CASES[name], arguments.scale, Path(work))


if __name__ == "__main__":
    main()

"""Times commands in turn on one dirty 2K scan (2048×1556, 16-bit RGB TIFF), whole process, files included."""

import argparse
import json
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from benchmarks import wear
from benchmarks.clips import (
    add_clip_option,
    add_outlines_option,
    dust_outlines,
    forth_and_back,
)
from benchmarks.run import words_of
from reelmend.core.synthetic import damage

RESTORE = f"{shlex.quote(sys.executable)} -m reelmend.app.cli restore {{in}} {{out}}"
_PEAK_UNITS_IN_A_MEGABYTE = 1024**2 if sys.platform == "darwin" else 1024


def write_scan(
    folder: Path,
    count: int,
    width: int,
    clip: Path | None = None,
    outlines: Path | None = None,
    film: Path | None = None,
) -> None:
    """Plays a clip forth and back for as many frames as asked, with fresh grain, dirt and a film's wear on each."""
    pictures = forth_and_back(clip)
    rows, columns = pictures[0].shape[:2]
    spare = max(0, columns - rows * 2048 // 1556 + 1) // 2
    rng, shapes = np.random.default_rng(1), dust_outlines(outlines)
    plates = [cv2.resize(plate, None, fx=2, fy=2) for plate in wear.plates_of(film)] if film else []
    folder.mkdir(parents=True)
    for number in range(count):
        picture = pictures[number % len(pictures)][:, spare : columns - spare].astype(np.float32)
        picture = cv2.resize(picture, (width, width * 1556 // 2048), interpolation=cv2.INTER_CUBIC)
        [frame], _ = damage.add_dirt(damage.add_grain([picture], rng, 4), rng, 60, shapes)
        if plates:
            [frame], _ = wear.worn([frame], rng, plates, 0.01)
        codes = (frame * 257).clip(0, 65535).astype(np.uint16)
        cv2.imwrite(str(folder / f"{number:06d}.tif"), codes, [cv2.IMWRITE_TIFF_COMPRESSION, 1])


def timed(command: str, source: Path, target: Path, count: int) -> tuple[float, float]:
    """Seconds and peak resident megabytes of one run."""
    start = time.perf_counter()
    process = subprocess.Popen(words_of(command, source, target), stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if process.returncode or len(list(target.glob("*.tif"))) != count:
        raise SystemExit(f"{command} failed, or did not write {count} TIFF frames")
    return seconds, usage.ru_maxrss / _PEAK_UNITS_IN_A_MEGABYTE


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="+", help="each reads TIFF frames from {in} and writes as many to {out}")
    add_clip_option(parser)
    add_outlines_option(parser)
    parser.add_argument("--worn", type=Path, help="a folder of plates, to cover a hundredth of each frame with")
    parser.add_argument("--frames", type=int, default=96)
    parser.add_argument("--width", type=int, default=2048)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args(arguments)

    runs: list[list[tuple[float, float]]] = [[] for _ in args.commands]
    with tempfile.TemporaryDirectory() as scratch:
        source, work = Path(scratch, "scan"), Path(scratch, "work")
        write_scan(source, args.frames, args.width, args.clip, args.outlines, args.worn)
        for _ in range(args.runs):
            for command, results in zip(args.commands, runs, strict=True):
                work.mkdir()
                results.append(timed(command, source, work / "restored", args.frames))
                shutil.rmtree(work)
    figures = [
        {
            "fps": round(args.frames / statistics.median(seconds for seconds, _ in results), 2),
            "peak_mb": round(max(megabytes for _, megabytes in results)),
        }
        for results in runs
    ]
    for command, figure in zip(args.commands, figures, strict=True):
        print(f"{figure['fps']:8.2f} frames/s {figure['peak_mb']:6} MB  {command}")
    print(json.dumps(figures))


if __name__ == "__main__":
    main()

"""Reframe and colour: their speed and memory beside the dirt step's, on a faded raw capture at 2K."""

import argparse
import shutil
import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.clips import add_clip_option, forth_and_back
from benchmarks.speed import RESTORE, timed
from reelmend.core.synthetic.scanner import Scanner

RUNS = "dirt", "reframe", "colour", "reframe --size 1920x1080"
_PICTURE = 1540, 1116
"""It makes a capture about 2048 wide."""


def write_capture(folder: Path, count: int, clip: Path | None) -> None:
    pictures, captures = forth_and_back(clip), []
    folder.mkdir()
    for number in range(min(count, 8)):
        picture = cv2.resize(pictures[number % len(pictures)], _PICTURE)
        capture = Scanner().capture([picture] * 3, number)[0] / np.float32(255)
        captures.append((62000 * capture ** np.float32([0.75, 0.9, 0.45])).astype(np.uint16))
    there_and_back = captures + captures[-2:0:-1]
    for number in range(count):
        capture = there_and_back[number % len(there_and_back)]
        cv2.imwrite(str(folder / f"{number:06d}.tif"), capture, [cv2.IMWRITE_TIFF_COMPRESSION, 1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_clip_option(parser)
    parser.add_argument("--frames", type=int, default=48)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        source, work = Path(scratch, "scan"), Path(scratch, "work")
        write_capture(source, args.frames, args.clip)
        for steps in RUNS:
            work.mkdir()
            seconds, megabytes = timed(f"{RESTORE} --steps {steps}", source, work / "restored", args.frames)
            shutil.rmtree(work)
            print(f"{steps:26}{args.frames / seconds:8.2f} frames/s {megabytes:6.0f} MB", flush=True)


if __name__ == "__main__":
    main()

"""python -m benchmarks.papers FOOTAGE [PART ...]"""

import argparse
from functools import partial
from pathlib import Path

import cv2

from benchmarks.papers import choices, damore, geman, joyeux, kokaram, presets, speed
from benchmarks.papers.output import Run

QUALITY = {
    "roc": kokaram.detection,
    "noise": kokaram.noise,
    "dust": joyeux.dust,
    "lines": joyeux.lines,
    "threshold": damore.threshold,
    "flow": damore.flow,
    "distances": geman.distances,
    "detectors": choices.detectors,
    "repairs": choices.repairs,
    **{f"presets-{suite}": partial(presets.gains, suite=suite) for suite in presets.PRESETS},
    "presets-real": presets.changed,
}
PARTS = QUALITY | {"speed": speed.speed}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description="Repeats the papers' experiments.")
    parser.add_argument("footage", type=Path, help="the folder that holds clean/, flow/, hd/ and real/")
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all but speed")
    parser.add_argument("--frames", type=int, default=12, help="how many frames of each clip to use, at least 3")
    parser.add_argument("--plots", type=Path, help="a folder to draw the plots in; needs matplotlib")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part called {unknown.pop()!r}")
    if not (arguments.footage / "clean").is_dir():
        parser.error(f"{arguments.footage} has no clean/ folder")
    cv2.setNumThreads(1)  # as in an export, which runs one frame on each core
    for part in arguments.parts or QUALITY:
        PARTS[part](Run(arguments.footage, max(3, arguments.frames), arguments.plots))


if __name__ == "__main__":
    main()

"""Counts the cuts and repeats found in the yardstick's suites, and times finding them at 2K."""

import argparse
import time
from collections import Counter

import cv2
import numpy as np

from benchmarks.clips import add_clips_option, add_outlines_option
from benchmarks.run import cases
from benchmarks.suites import SUITES
from reelmend.core.analysis.timeline import Continuity
from reelmend.core.base.cache import Cache
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import ArraySource
from reelmend.core.reel import Reel
from reelmend.core.search.structure import measure_structure


def tally(suite: str, frames: list[np.ndarray]) -> Counter:
    found = measure_structure(Reel(ArraySource([np.ascontiguousarray(frame[..., ::-1]) for frame in frames])))
    cuts = {6, 11} if suite == "cuts" else set()
    repeats = set(range(3, len(frames), 4)) if suite == "repeats" else set()
    counts = Counter(frames=len(frames))
    for name, truth, answer in ("cuts", cuts, set(found.cuts)), ("repeats", repeats, set(found.repeats)):
        counts.update({name: len(truth), f"missed_{name}": len(truth - answer), f"false_{name}": len(answer - truth)})
    return counts


def milliseconds_at_2k(frames: list[np.ndarray]) -> tuple[float, float]:
    """The CPU time a frame takes to reduce, which other steps need anyway, and then to analyse."""
    pictures = [Picture(Frame.of(cv2.resize(frame, (2048, 1556)).astype(np.uint16) * 257)) for frame in frames]
    start = time.process_time()
    for picture in pictures:
        picture.reduced(3)
    reduced = time.process_time()
    continuity = Continuity(len(pictures), pictures.__getitem__, pictures[0].box, Cache(1 << 26))
    for index in range(1, len(pictures)):
        if not continuity.is_cut(index):
            continuity.is_repeat(index)
    return 1000 * (reduced - start) / len(frames), 1000 * (time.process_time() - reduced) / len(frames)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", default="cuts,repeats", help=f"of {','.join(SUITES)}")
    add_clips_option(parser)
    add_outlines_option(parser)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args(arguments)
    cv2.setNumThreads(1)

    times = []
    for number, suite in enumerate(args.suites.split(",")):
        counts = Counter()
        for _, _, case in cases(suite, args.clips, args.seed, outlines=args.outlines):
            counts.update(tally(suite, case.damaged))
            if number == 0:
                times.append(milliseconds_at_2k(case.damaged[:12]))
        print(f"{suite:10}" + "".join(f"  {key} {count}" for key, count in counts.items()), flush=True)
    print("ms of CPU a 2K frame: {:.1f} to reduce, {:.1f} to analyse".format(*np.mean(times, axis=0)))


if __name__ == "__main__":
    main()

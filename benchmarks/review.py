"""How much of the dirt step's harm goes when the wrong repairs at the head of the review queue are rejected.

Usage: python -m benchmarks.review YARDSTICK_FOLDER SUITE [CLIP,CLIP...]
"""

import importlib
import math
import sys

import cv2
import numpy as np

from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.doubts import doubts_in, unreviewed
from reelmend.core.search.review_queue import judged, waiting

HEADS = 0.05, 0.2
WRONG = 0.5
"""A repair is wrong if under this share of it lies on damage or at its rim. The stand-in operator knows no more."""


def restored(pipeline):
    frames = (pipeline.render(index).restored.frame.samples for index in range(len(pipeline.reel)))
    return [np.ascontiguousarray(frame.repeat(3 // frame.shape[2], axis=2)[..., ::-1]) for frame in frames]


def reviewed(project, items, damage):
    for item in items:
        rejected = judged(project, item, "leave")
        if item.kind == "repair":
            region = rejected.edits.marks[-1].region(item.box)
            if damage[item.frame][region.box.slices][region.mask].mean() < WRONG:
                project = rejected
    return project


def main(yardstick, suite, only=""):
    sys.path.insert(0, yardstick)
    run = importlib.import_module("run")
    score, rows = run.SUITES[suite][1], []
    for name, grey, case in run.cases(suite, run.FOOTAGE / "clean", 1, only):
        reel = Reel(ArraySource([frame[..., 0] if grey else frame[..., ::-1] for frame in case.damaged]), 2**31)
        project = Project.new(reel.source).with_steps("dirt")
        before = score(case, restored(Pipeline(reel, project)))["harm_ppm"]
        gathered = doubts_in(Pipeline(reel, unreviewed(project)), range(len(reel)))
        queue = waiting(project, [doubt for _, doubts in gathered for doubt in doubts])
        damage = [cv2.dilate(mask.astype(np.uint8), np.ones((5, 5), np.uint8)) for mask in case.masks]
        heads = (reviewed(project, queue[: math.ceil(head * len(queue))], damage) for head in HEADS)
        rows.append((len(queue), before, *(score(case, restored(Pipeline(reel, each)))["harm_ppm"] for each in heads)))
        print("{:12} {:5} items; harm {:.0f} ppm, then {:.0f} and {:.0f}".format(name, *rows[-1]), flush=True)
    items, before, *afters = np.sum(rows, axis=0)
    for head, after in zip(HEADS, afters, strict=True):
        print(f"{suite}: the first {head:.0%} of {items:.0f} items remove {1 - after / before:.0%} of the harm")


if __name__ == "__main__":
    main(*sys.argv[1:])

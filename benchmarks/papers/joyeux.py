"""Joyeux 2001, section 3.2: the morphological detector on artificial dust, and what n does to its false alarms."""

from pathlib import Path

import cv2
import numpy as np

from benchmarks.papers.material import Clip, outline, read_grey
from benchmarks.papers.output import Run, table
from reelmend.core.base.geometry import split

CLIPS = ("hd/street", 0), ("clean/walk", 0), ("clean/walk", 2200), ("clean/camel", 2200), ("clean/tennis", 2200)
"""With the width to enlarge each to, if any: the paper's scans are 2200 wide, and soft at that size."""
SLOPES = 0, 5, 10, 20, 30, 40
SPOTS = 100
SIDE = 1000


def dust(run: Run) -> None:
    rng, rows, curves = np.random.default_rng(0), [], {}
    for folder, width in CLIPS:
        frame = read_grey(run.footage / folder, 1)[0]
        name, scale = Path(folder).name + (f" at {width}" if width else ""), width / frame.shape[1] or 1
        frame = cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)[:SIDE, :SIDE].copy()
        truth = np.zeros(frame.shape, bool)
        for _ in range(SPOTS):
            spot = outline(rng, frame.shape, rng.uniform(1, 3.5))
            frame[spot] = rng.uniform(0, 30) if rng.random() < 0.5 else rng.uniform(225, 255)
            truth |= spot
        clip, spots, points = Clip([frame] * 3), split(truth), []
        for n in SLOPES:
            found = clip.detected({"detector": "morphology", "n": n})[0]
            false = 100 * float(found[~truth].mean())
            missed = 100 * float(np.mean([found[spot.box.slices][spot.mask].mean() < 0.5 for spot in spots]))
            points.append((false, missed))
        curves[name] = [(n, false) for n, (false, _) in zip(SLOPES, points, strict=True)]
        rows.append([name, *points[0], *points[SLOPES.index(20)], *points[-1]])
    header = [f"{measure}, n = {n}" for n in (0, 20, SLOPES[-1]) for measure in ("False", "Missed")]
    table("Clean pixels flagged, and spots less than half found (%), at S = 10", ["Clip", *header], rows)
    run.plot("slope", curves, xlabel="Edge slope n", ylabel="False alarms (% of clean pixels)")

"""Joyeux 2001: the morphological detector on artificial dust (section 3.2), and the line detector (section 4)."""

from pathlib import Path

import cv2
import numpy as np

from benchmarks.papers.material import Clip, middle, outline, read_grey
from benchmarks.papers.output import Run, table
from reelmend.core.base.geometry import split
from reelmend.core.search.tracks import find_tracks

CLIPS = ("hd/street", 0), ("clean/walk", 0), ("clean/walk", 2200), ("clean/camel", 2200), ("clean/tennis", 2200)
"""With the width to enlarge each to, if any: the paper's scans are 2200 wide, and soft at that size."""
PAPER: dict[str, object] = {"detector": "morphology", "S": 10, "element_size": 9}
SLOPES = 0, 5, 10, 20, 30, 40
SPOTS = 100
ROWS = 480
LINES = (60, 2, 14), (150, 2, -30), (240, 7, 30), (330, 2, 60), (410, 7, -60)
"""Each one's column, width and contrast."""


def dust(run: Run) -> None:
    rng, rows, curves = np.random.default_rng(0), [], {}
    for folder, width in CLIPS:
        frames = read_grey(run.footage / folder, 3)
        name, scale = Path(folder).name + (f" at {width}" if width else ""), width / frames[0].shape[1] or 1
        frames = [cv2.resize(each, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)[:ROWS] for each in frames]
        truth = np.zeros(frames[1].shape, bool)
        for _ in range(SPOTS):
            spot = outline(rng, truth.shape, rng.uniform(1, 3.5) * min(1, max(0.5, truth.shape[1] / 2200)))
            frames[1][spot] = rng.uniform(0, 30) if rng.random() < 0.5 else rng.uniform(225, 255)
            truth |= spot
        clip, spots, points = Clip(frames), split(truth), []
        ours: dict[str, object] = {"detector": "morphology"}
        for settings in *(PAPER | {"n": n} for n in SLOPES), ours, ours | {"confirm": True}:
            found = clip.detected(settings)[0]
            missed = np.mean([found[spot.box.slices][spot.mask].mean() < 0.5 for spot in spots])
            points.append((100 * float(found[~truth].mean()), 100 * float(missed)))
        curves[name] = [(n, false) for n, (false, _) in zip(SLOPES, points, strict=False)]
        rows.append(
            [name, *(f"{false:.3g}/{missed:.0f}" for false, missed in (points[SLOPES.index(20)], *points[-2:]))]
        )
    header = ["Clip", "The paper's numbers", "Scaled", "Scaled and confirmed"]
    table("Clean pixels flagged / spots less than half found (%)", header, rows)
    run.plot("slope", curves, xlabel="Edge slope n", ylabel="False alarms (% of clean pixels)")


def lines(run: Run) -> None:
    frames = middle(run.footage, "clean/camel", run.frames, ROWS)
    y, x = np.indices(frames[0].shape)
    for index, frame in enumerate(frames):
        for place, width, contrast in LINES:
            off = x - place - 3 * np.sin((index + y / ROWS) / 3)
            frame += contrast * np.exp(-4 * np.log(2) * (off / width) ** 2)
    clip, rows = Clip(frames), []
    for S, n in (5, 0), (10, 0), (20, 0), (40, 0), (20, 20):
        project = clip.pipeline("scratches", {"detector": "joyeux", "S": S, "n": n, "offer": 0}).project
        tracks = find_tracks(clip.reel, project, jobs=1).edits.tracks.tracks
        found = [line for track in tracks for piece in track.pieces for line in piece.lines]
        hits = {
            (line.frame, place)
            for line in found
            for place, _, _ in LINES
            if abs(line.x - place - 3 * np.sin((line.frame + (line.top + line.bottom) / 2 / ROWS) / 3)) < 2
        }
        rows.append([S, n, 100 * len(hits) / len(LINES) / len(frames), (len(found) - len(hits)) / len(frames)])
    table("Validated tracks", ["S", "n", "Lines found (%)", "Other lines a frame"], rows)

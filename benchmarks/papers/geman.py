"""Geman 1992, section 6: L1 distances between a frame, the one before it and its restoration."""

from itertools import pairwise

import numpy as np

from benchmarks.papers.material import middle
from benchmarks.papers.output import Run, table
from reelmend.core.denoise.geman import geman, shifted_in_tiles

CLIPS = "earthquake-1906", "market-street-1906", "london-two-shots"


def distances(run: Run) -> None:
    rows = []
    for name in CLIPS:
        frames, measured = middle(run.footage, f"real/{name}", run.frames, 192), []
        for earlier, frame in pairwise(frames):
            previous = shifted_in_tiles(frame, earlier)
            restored = geman(frame, previous)
            pairs = (frame, previous), (restored, frame), (restored, previous)
            measured.append([np.nanmean(abs(first - second)) for first, second in pairs])
        rows.append([name, *np.mean(measured, axis=0).tolist()])
    table(
        "Mean absolute difference on a 192×192 window, in levels", ["Clip", "‖yc − yp‖", "‖x − yc‖", "‖x − yp‖"], rows
    )

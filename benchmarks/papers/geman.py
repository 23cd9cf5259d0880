"""Geman 1992, section 6: L1 distances between a frame, the one before it and its restoration."""

from itertools import pairwise

import numpy as np

from benchmarks.papers.material import middle
from benchmarks.papers.output import Run, table
from reelmend.core.motion.pyramid import exposure_match
from reelmend.core.steps.denoise.filters.geman import geman
from reelmend.core.steps.denoise.filters.registration import shifted_in_tiles

CLIPS = "earthquake-1906", "market-street-1906", "london-two-shots"
NOISE = 3


def distances(run: Run) -> None:
    clips = {name: middle(run.footage, f"real/{name}", run.frames, 192) for name in CLIPS}
    # The paper's pairs are soft video that a rigid shift registers down to its noise.
    still, rng = clips[CLIPS[0]][0], np.random.default_rng(0)
    clips[f"one frame held, with noise of {NOISE}"] = [still + rng.normal(0, NOISE, still.shape) for _ in range(3)]
    rows = []
    for name, frames in clips.items():
        measured = []
        for earlier, frame in pairwise(frames):
            gain, offset = exposure_match(frame, earlier)
            previous = shifted_in_tiles(frame, earlier * gain + offset)
            restored = geman(frame, previous)
            pairs = (frame, previous), (restored, frame), (restored, previous)
            measured.append([np.nanmean(abs(first - second)) for first, second in pairs])
        rows.append([name, *np.mean(measured, axis=0).tolist()])
    table("Mean absolute difference on 192×192 pixels, in levels", ["Clip", "‖yc − yp‖", "‖x − yc‖", "‖x − yp‖"], rows)

"""Runs the paper's chain, and hands what it validates to the operator's list."""

import math
from collections.abc import Sequence

import numpy as np

from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import Settings, setting
from reelmend.core.edits.tracks import Track
from reelmend.core.steps.scratches.detectors import kalman
from reelmend.core.steps.scratches.detectors.appearance import appearance_of
from reelmend.core.steps.scratches.detectors.chains import Chain
from reelmend.core.steps.scratches.detectors.clues import clues_of, parted
from reelmend.core.steps.scratches.detectors.following import Trace
from reelmend.core.steps.scratches.detectors.joyeux.edges import edge_chains
from reelmend.core.steps.scratches.detectors.joyeux.tracking import LineTrack, is_valid, tracked
from reelmend.core.steps.scratches.detectors.search import Candidate, listed, offered
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips
from reelmend.core.steps.scratches.detectors.volume import Volume
from reelmend.core.steps.scratches.settings import ScratchesSettings

OUTLIER = 1.0
"""Pixels from the smoothed path at which a centre's weight halves. Further off, it is scenery that the track met."""


class JoyeuxSettings(Settings):
    n: float = setting(
        0,
        "Edge slope",
        "How steep the sides of a wide line must be. Higher spares soft ones.",
        symbol="n",
        unit="levels/px",
        low=0,
        high=80,
        paper=0,
    )
    rho: float = setting(
        9, "Convergence", "Lower lets a track's cubic change faster.", symbol="ρ", low=6, high=14, advanced=True
    )


def search(
    strips: Sequence[Strips],
    grid: Grid,
    frames: range,
    settings: ScratchesSettings,
    progress: Progress,
    own: JoyeuxSettings,
) -> list[Track]:
    """The paper gives no confidence, so each valid track is measured and ranked as the default search's are."""
    steepest = math.tan(math.radians(settings.lean)) * grid.rows
    chains = [edge_chains(each.levels, S=settings.S, n=own.n, steepest=steepest) for each in strips]
    volume, found = Volume.of(strips, grid), []
    for track in tracked(chains, grid.strips, rho=own.rho, check=progress.check):
        if is_valid(track, len(strips)):
            progress.check()
            trace = _trace_of(track, volume)
            for part in parted(trace, slice(trace.seed.first, trace.seed.stop), volume):
                appearance = appearance_of(part, volume)
                found.append(Candidate(part, appearance, clues_of(part, appearance, volume)))
    return listed(offered(found, volume, grid, settings.offer), len(strips), frames, settings.offer)


def _trace_of(track: LineTrack, volume: Volume) -> Trace:
    """With a path through the strips and pictures in which it was not seen."""
    pictures, columns = track.points()
    seen, centres = np.isfinite(columns), np.nan_to_num(columns)
    x, weights = float(np.nanmedian(columns[0])), seen.astype(float)
    for _ in range(3):
        states = kalman.smoothed(x, 0, volume.observing, centres, weights)
        paths = states @ volume.observing.T
        weights = seen / (1 + ((centres - paths) / OUTLIER) ** 4)
    usual = np.flatnonzero(2 * seen.sum(axis=0) >= seen.sum(axis=0).max())
    seed = Chain(float(seen.sum()), track.sign, x, 0, int(usual[0]), int(usual[-1]) + 1)
    return Trace(seed, 1, pictures, states, paths, np.where(seen, centres, paths), weights)

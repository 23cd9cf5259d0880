"""The tables of line detectors and of repairs: those that know about lines, then the spatial ones that dirt shares."""

from collections.abc import Callable, Sequence
from typing import Any

from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import Method, Settings
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.edits.tracks import Track
from reelmend.core.media.picture import Patch
from reelmend.core.steps.scratches.detectors.auto import search
from reelmend.core.steps.scratches.detectors.joyeux import detector as joyeux
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips
from reelmend.core.steps.scratches.repairs import auto, profile
from reelmend.core.steps.scratches.repairs.spatial import spatial_repairs
from reelmend.core.steps.scratches.settings import ScratchesSettings

Detector = Callable[[Sequence[Strips], Grid, range, ScratchesSettings, Progress, Any], list[Track]]
Repair = Callable[[Context, Sequence[Line], Any], list[Patch]]

DETECTORS: dict[str, Method[Detector]] = {
    "auto": Method(
        lambda strips, grid, frames, settings, progress, _: search(strips, grid, frames, settings, progress),
        Settings,
        "Compares pictures with their neighbours. Finds faint, bent and bundled lines, rain and gate dirt.",
    ),
    "joyeux": Method(
        joyeux.search, joyeux.JoyeuxSettings, "Joyeux 2001: extrema above S in each strip, chained and tracked."
    ),
}

REPAIRS: dict[str, Method[Repair]] = {
    "auto": auto.METHOD,
    "profile": profile.METHOD,
    **spatial_repairs(),
}

"""The default search: straight lines, bundles and rain."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from reelmend.core.base.progress import Progress
from reelmend.core.context import Context
from reelmend.core.edits.tracks import Track
from reelmend.core.steps.scratches.detectors.bundles.linking import bundles_in
from reelmend.core.steps.scratches.detectors.bundles.merging import merged
from reelmend.core.steps.scratches.detectors.bundles.sightings import Sighting, sightings_in
from reelmend.core.steps.scratches.detectors.glimpse import Glimpse, glimpse_of
from reelmend.core.steps.scratches.detectors.rain import find_rain
from reelmend.core.steps.scratches.detectors.search import candidates, listed, offered, stricter
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips, measure
from reelmend.core.steps.scratches.detectors.volume import Volume
from reelmend.core.steps.scratches.settings import ScratchesSettings


@dataclass(frozen=True, eq=False)
class Inspected(Strips):
    """With what only the default search needs of a picture."""

    sightings: tuple[Sighting, ...]
    glimpse: Glimpse


def inspect(context: Context, grid: Grid) -> Inspected:
    strips = vars(measure(context, grid))
    return Inspected(**strips, sightings=sightings_in(context, grid), glimpse=glimpse_of(context, grid))


def search(
    strips: Sequence[Strips], grid: Grid, frames: range, settings: ScratchesSettings, progress: Progress
) -> list[Track]:
    """The tracks worth offering, cut to `frames`. Strips from before and after those frames help to judge them."""
    volume = Volume.of(strips, grid)
    straight = list(offered(candidates(volume, grid, settings, progress), volume, grid, settings.offer))
    seen = [
        [one for one in each.sightings if _within(one, settings)] if isinstance(each, Inspected) else []
        for each in strips
    ]
    bundles = bundles_in(seen, strips, grid)
    progress.check()
    found = [each for each in merged(straight, bundles, grid.area.height) if each.piece.confidence >= settings.offer]
    tracks = listed(found, len(strips), frames, settings.offer)
    starts = [index for index, each in enumerate(strips) if each.starts_shot and index]
    for first, stop in itertools.pairwise([0, *starts, len(strips)]):
        # Its repair touches every pixel, so it must be as likely as a brief line.
        if (rain := find_rain(strips[first:stop], grid, frames)) and rain.confidence >= stricter(settings.offer):
            tracks.append(Track(pieces=(rain,), group=True))
    return tracks


def _within(sighting: Sighting, settings: ScratchesSettings) -> bool:
    line = sighting.line
    slant = math.degrees(math.atan2(abs(line.x_bottom - line.x_top), line.bottom - line.top))
    return abs(line.contrast) >= settings.S / 4 and slant <= settings.slant

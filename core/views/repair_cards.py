"""A shot's dirt repairs as before and after crops, so that they can be judged without visiting every frame."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import cv2

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box, Region, paint
from reelmend.core.export.changes import square_around
from reelmend.core.render.pipeline import Pipeline, Rendered
from reelmend.core.render.repairs import before_and_after, repairs_only
from reelmend.core.steps.dirt.blotch import Blotch
from reelmend.core.views.display import Look, displayed

SMALLEST_CROP, LARGEST_IMAGE = 28, 112
"""Pixels a side: enough around a speck to judge it by, and no more than a card can show."""
MOST_PER_FRAME = 300
"""Cards, so that one ruined frame does not fill the sheet."""
MOST_CONTRAST = 2.5
"""Times. Any more, and grain would hide the repair."""
SURE_CONCERN = 1.05
"""Just over 1, so that repairs with no doubt are still ranked by their size."""
CROWDED = 40
"""The fine marks of a frame with more repairs than this are shown in groups."""
SQUARES_ACROSS, FINE = 8, 0.25
"""The grid that groups them, and the longest fine mark as a share of a square's side."""


@dataclass(frozen=True, eq=False)
class Card:
    copies: range
    """The frames that show this picture."""
    blotch: Blotch
    """All the members as one, with the least of their confidences."""
    members: tuple[Blotch, ...]
    """One repair, or a crowd of fine ones that lie close together."""
    crop: Box
    before: Array
    after: Array


def concern(blotch: Blotch) -> float:
    """How much a look at this repair is worth: its doubt, times the breadth of what it replaced."""
    return (SURE_CONCERN - blotch.confidence) * math.sqrt(blotch.region.area)


def repair_cards(pipeline: Pipeline, frames: range, look: Look) -> Iterator[tuple[list[Card], int]]:
    """For each distinct picture, the cards that matter most and how many detections it has, rejected ones included."""
    progress = pipeline.progress
    pipeline = Pipeline(pipeline.reel, repairs_only(pipeline.project), progress.muted())
    for done, index in enumerate(frames):
        progress.report("Gathering repairs", done, len(frames))
        if pipeline.timeline.is_repeat(index):
            continue
        try:
            rendered = pipeline.render(index, keep=False)
        except ReelmendError:  # the viewer names a frame that cannot be restored
            continue
        found = [blotch for blotch in rendered.dirt.blotches + rendered.dirt.rejected if not blotch.by_operator]
        groups = [(_joined(members), members) for members in grouped(found, rendered.original.width)]
        copies = pipeline.timeline.copies(index)
        chosen = sorted(groups, key=lambda group: concern(group[0]))[-MOST_PER_FRAME:]
        yield [_card(pipeline, rendered, copies, *group, look) for group in chosen], len(found)


def grouped(blotches: Sequence[Blotch], width: int) -> list[tuple[Blotch, ...]]:
    """On a crowded frame, the fine marks in each square of a grid go together. Every other stands alone."""
    if len(blotches) <= CROWDED:
        return [(blotch,) for blotch in blotches]
    side, squares = max(1, width // SQUARES_ACROSS), dict[Hashable, list[Blotch]]()
    for number, blotch in enumerate(blotches):
        box = blotch.region.box
        fine = max(box.width, box.height) <= FINE * side
        squares.setdefault((box.left // side, box.top // side) if fine else number, []).append(blotch)
    return [tuple(members) for members in squares.values()]


def _joined(members: tuple[Blotch, ...]) -> Blotch:
    if len(members) == 1:
        return members[0]
    lefts, tops, rights, bottoms = zip(*(each.region.box for each in members), strict=True)
    box = Box(min(lefts), min(tops), max(rights), max(bottoms))
    region = Region(box, paint((each.region for each in members), box))
    return Blotch(region, min(each.confidence for each in members))


def _card(
    pipeline: Pipeline, rendered: Rendered, copies: range, blotch: Blotch, members: tuple[Blotch, ...], look: Look
) -> Card:
    box, whole = blotch.region.box.moved(*rendered.hold.offset), rendered.original.box
    wanted = max(SMALLEST_CROP, whole.width // 24, round(1.5 * max(box.width, box.height)))
    crop = square_around(box, wanted, whole)
    images = [displayed(picture.frame, look, box=crop) for picture in before_and_after(pipeline, rendered)]
    if crop.width > LARGEST_IMAGE:
        images = [cv2.resize(image, (LARGEST_IMAGE, LARGEST_IMAGE), interpolation=cv2.INTER_AREA) for image in images]
    return Card(copies, blotch, members, crop, *_stretched(images))


def _stretched(images: list[Array]) -> list[Array]:
    """The same extra contrast for both, or a repair in a shadow could not be judged."""
    darkest, brightest = (
        min(int(each[..., :3].min()) for each in images),
        max(int(each[..., :3].max()) for each in images),
    )
    gain = min(max(200 / max(brightest - darkest, 1), 1.0), MOST_CONTRAST)
    middle, reach = (darkest + brightest) / 2, gain * (brightest - darkest) / 2
    offset = min(max(middle, reach + 20), max(255 - reach, reach)) - gain * middle
    stretched = [cv2.convertScaleAbs(each, alpha=gain, beta=offset) for each in images]
    for each in stretched:
        each[..., 3] = 255
    return stretched

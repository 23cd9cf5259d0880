"""Measures what restoring did to a frame, cheaply enough to do it for every one."""

import base64
import functools
import heapq
import threading

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, flat_bytes, kernel
from reelmend.core.base.geometry import Box, Region, paint_many
from reelmend.core.export.journal import Crop
from reelmend.core.media.picture import Picture
from reelmend.core.media.stills import png
from reelmend.core.render.pipeline import Rendered

CROPS_SHOWN = {"dirt": 8, "scratches": 4}
"""The steps that repair regions, and how many of their largest repairs the report shows."""
_SMALLEST_CROP, _LARGEST_CROP = 48, 192
"""Pixels a side: enough around a speck to judge it by, and few enough to keep the report small."""


def changed_share(rendered: Rendered) -> float:
    """The share of pixels with another code value than the scan's."""
    before, after = rendered.original.frame, rendered.restored.frame
    if before is after:
        return 0.0
    if before.box != after.box:
        return 1.0
    steps = {name for name, outcome in rendered.outcomes.items() if outcome.picture}
    pixels = before.width * before.height
    if before.samples.dtype.kind == "f":
        differs = (before.samples != after.samples) & ~(np.isnan(before.samples) & np.isnan(after.samples))
        return np.count_nonzero(functools.reduce(np.logical_or, differs.transpose(2, 0, 1))) / pixels
    repaired = [region for outcome in rendered.outcomes.values() for region in outcome.repaired]
    mask = paint_many(repaired, before.box).ravel() if steps <= set(CROPS_SHOWN) else np.ones(pixels, bool)
    return _count_changed(flat_bytes(before.samples), flat_bytes(after.samples), mask) / pixels


@kernel
def _count_changed(old: Array, new: Array, mask: Mask) -> int:
    size, count, run = np.uint64(len(old) // len(mask)), 0, 64
    for start in range(0, len(mask), run):
        places, marked = range(np.uint64(start), np.uint64(min(start + run, len(mask)))), False
        for at in places:
            marked |= mask[at]
        if marked:
            for at in places:
                byte, stop = at * size, at * size + size * np.uint64(mask[at])
                while byte < stop and old[byte] == new[byte]:
                    byte += np.uint64(1)
                count += int(byte < stop)
    return count


class CropPicker:
    """Cuts out a frame's largest repair only while it is among the largest seen, so a long reel yields few."""

    def __init__(self) -> None:
        self._largest: dict[str, list[tuple[int, int]]] = {step: [] for step in CROPS_SHOWN}
        self._lock = threading.Lock()

    def crops(self, rendered: Rendered) -> list[Crop]:
        crops = []
        for step, outcome in rendered.outcomes.items():
            if step in CROPS_SHOWN and outcome.repaired and outcome.picture:
                region = max(outcome.repaired, key=lambda region: region.area)
                if self._admits(step, (region.area, -rendered.index)):
                    box = _surroundings(region, rendered.original.box)
                    held = square_around(box.moved(*rendered.hold.offset), box.width, rendered.original.box)
                    before, after = _thumbnail(rendered.original, box), _thumbnail(outcome.picture, held)
                    crops.append(Crop(step=step, area=region.area, box=list(region.box), before=before, after=after))
        return crops

    def _admits(self, step: str, rank: tuple[int, int]) -> bool:
        with self._lock:
            heap = self._largest[step]
            if len(heap) < CROPS_SHOWN[step]:
                heapq.heappush(heap, rank)
                return True
            return heapq.heappushpop(heap, rank) != rank


def _surroundings(region: Region, limits: Box) -> Box:
    """A square around a blotch, or around the middle of a line."""
    box = region.box
    side = min(3 * max(box.width, box.height) // 2, max(_LARGEST_CROP, 3 * min(box.width, box.height)))
    return square_around(box, max(side, _SMALLEST_CROP), limits)


def square_around(box: Box, side: int, limits: Box) -> Box:
    """As near the box's middle, and as near that side, as a frame's box allows."""
    side = min(side, limits.width, limits.height)
    left = min(max((box.left + box.right - side) // 2, 0), limits.right - side)
    top = min(max((box.top + box.bottom - side) // 2, 0), limits.bottom - side)
    return Box(left, top, left + side, top + side)


def _thumbnail(picture: Picture, box: Box) -> str:
    levels = picture.colour(box)
    if box.width > _LARGEST_CROP:
        levels = cv2.resize(levels, (_LARGEST_CROP, _LARGEST_CROP), interpolation=cv2.INTER_AREA)
    return base64.b64encode(png.compressed(np.rint(levels).clip(0, 255).astype(np.uint8))).decode()

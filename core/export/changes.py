"""Measures what restoring did to a frame, cheaply enough to do it for every one."""

import base64
import heapq
import threading

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region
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
    if steps <= set(CROPS_SHOWN):
        places = np.flatnonzero(rendered.mask())
        old, new = (frame.samples.reshape(pixels, 1, -1).take(places, axis=0) for frame in (before, after))
        return np.count_nonzero(_differing(old, new)) / pixels if len(places) else 0.0
    return np.count_nonzero(_differing(before.samples, after.samples)) / pixels


def _differing(first: Array, second: Array) -> Array:
    differs = first != second
    if first.dtype.kind == "f":
        differs &= ~(np.isnan(first) & np.isnan(second))
    differs = differs.view(np.uint8)
    return cv2.transform(differs, np.ones((1, differs.shape[2]))) if differs.shape[2] > 1 else differs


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

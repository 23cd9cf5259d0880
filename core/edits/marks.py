"""Marks on one picture, and regions protected over many. Frames are indexes from 0; points are source pixels."""

from typing import Annotated, Literal

import cv2
import numpy as np
from pydantic import Field, NonNegativeInt

from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.settings import Model

Coordinate = Annotated[float, Field(ge=-1e5, le=1e5)]
Point = tuple[Coordinate, Coordinate]
Donor = Literal["auto", "previous", "next", "spatial"]
"""Where a repair takes its pixels from."""


class Mark(Model):
    """One correction. It applies to every copy of a repeated picture, and a later mark wins over an earlier one.

    `fix` repairs the shape, `keep` leaves it as scanned, and `reject` also drops the detections that lie mostly in it.
    """

    frame: NonNegativeInt
    action: Literal["fix", "keep", "reject"]
    shape: Literal["brush", "box", "outline"]
    points: tuple[Point, ...] = Field(min_length=1)
    """The brush's path, two opposite corners of the box, or the corners of a polygon."""
    radius: float = Field(default=0, ge=0, le=2000)
    donor: Donor = "auto"

    @classmethod
    def around(cls, region: Region, frame: int, action: Literal["fix", "reject"]) -> "Mark":
        """A verdict on a detection, recorded as its outline."""
        padded = region.box.grown(1)
        contours, _ = cv2.findContours(
            region.mask_in(padded).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE, offset=padded[:2]
        )
        outline = contours[0] if len(contours) == 1 else cv2.convexHull(np.concatenate(contours))
        return cls(frame=frame, action=action, shape="outline", points=tuple(map(tuple, outline[:, 0].tolist())))

    def region(self, limits: Box) -> Region:
        points = np.floor(self.points).astype(np.int32)
        reach = round(self.radius)
        box = Box(*points.min(axis=0).tolist(), *(points.max(axis=0) + 1).tolist()).grown(reach).clipped(limits)
        if self.shape == "box" or box.empty:
            return Region.filling(box)
        canvas = np.zeros((box.height, box.width), np.uint8)
        points -= np.array(box[:2], np.int32)
        if self.shape == "outline":
            cv2.fillPoly(canvas, [points], 1)
        cv2.polylines(canvas, [np.concatenate([points[:1], points])], self.shape == "outline", 1, max(1, 2 * reach))
        return Region(box, canvas.view(bool))


class Protection(Model):
    """A box that dirt and scratch repair leave alone from frame `first` to `last`."""

    first: NonNegativeInt
    last: NonNegativeInt
    box: Box
    path: tuple[Point, ...] = ()
    """If it follows the motion, the box's offset at each frame from `first` on."""

    def box_at(self, frame: int) -> Box:
        dx, dy = self.path[min(max(frame - self.first, 0), len(self.path) - 1)] if self.path else (0, 0)
        return self.box.moved(round(dx), round(dy))

"""What part of a held frame goes where in the output. Matrices are 3×3, and count from the middle of a pixel."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from reelmend.core.analysis.film.place import Film
from reelmend.core.analysis.film.sheet import Rect
from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.media.source import SourceInfo
from reelmend.core.media.turning import Turn
from reelmend.core.steps.reframe.settings import LARGEST_SIDE, OutputSettings, ReframeSettings

SMALLEST_CROP = 16
"""Pixels each way."""
_TURNS = {"0": (False, False, False), "90": (True, True, False), "180": (False, True, True), "270": (True, False, True)}


class Shape(NamedTuple):
    width: int
    height: int
    pixel_aspect: Fraction

    @classmethod
    def of(cls, info: SourceInfo) -> "Shape":
        return cls(info.width, info.height, info.pixel_aspect)


@dataclass(frozen=True)
class Crop:
    """A box in the straightened frame, which is the held one turned back by `angle` about `pivot`."""

    box: Box
    uncropped: Box
    """The film's picture, or the whole frame, of which the operator's crop is a share."""
    pivot: complex
    angle: float
    turn: Turn

    @property
    def straightening(self) -> Array:
        cos, sin, x, y = math.cos(self.angle), math.sin(self.angle), self.pivot.real, self.pivot.imag
        return np.array([[cos, sin, x - cos * x - sin * y], [-sin, cos, y + sin * x - cos * y], [0, 0, 1]])

    @property
    def bounds(self) -> Box:
        """The pixels of the held frame that it takes."""
        left, top, right, bottom = self.box
        corners = np.array([[left, right, left, right], [top, top, bottom, bottom], [1.5] * 4]) - 0.5
        held = ((np.linalg.inv(self.straightening) @ corners)[:2] + 0.5).round(6)
        return Box(*np.floor(held.min(axis=1)).astype(int).tolist(), *np.ceil(held.max(axis=1)).astype(int).tolist())

    def shape(self, pixel_aspect: Fraction) -> Shape:
        if self.turn.transposes:
            return Shape(self.box.height, self.box.width, 1 / pixel_aspect)
        return Shape(self.box.width, self.box.height, pixel_aspect)


@dataclass(frozen=True)
class Framing:
    crop: Crop
    shape: Shape
    content: Box
    """Where in the output the crop goes. The rest is black."""

    @property
    def unturned_size(self) -> tuple[int, int]:
        width, height = self.content.width, self.content.height
        return (height, width) if self.crop.turn.transposes else (width, height)

    @property
    def to_unturned(self) -> Array:
        """From the held frame to the content as it is before it is turned and mirrored."""
        box, (width, height) = self.crop.box, self.unturned_size
        across, down = width / box.width, height / box.height
        scaling = [[across, 0, (0.5 - box.left) * across - 0.5], [0, down, (0.5 - box.top) * down - 0.5], [0, 0, 1]]
        return np.asarray(scaling @ self.crop.straightening)

    @property
    def to_output(self) -> Array:
        turn, content = self.crop.turn, self.content
        placing = [
            [-1, 0, content.right - 1] if turn.mirrors else [1, 0, content.left],
            [0, -1, content.bottom - 1] if turn.flips else [0, 1, content.top],
            [0, 0, 1],
        ]
        return np.asarray(placing @ self.to_unturned[[1, 0, 2] if turn.transposes else [0, 1, 2]])


def crop_of(info: SourceInfo, film: Film | None, settings: ReframeSettings) -> Crop:
    whole = Box(0, 0, info.width, info.height)
    if not settings.enabled:
        return Crop(whole, whole, 0j, 0.0, Turn(False, False, False))
    picture = Rect(-0.5, -0.5, info.width - 0.5, info.height - 0.5) if film is None else film.axes.upright(film.gate)
    uncropped = Box(*(round(edge + 0.5) for edge in picture))
    sides = uncropped.width, uncropped.height, -uncropped.width, -uncropped.height
    box = Box(
        *(edge + round(share / 100 * side) for edge, share, side in zip(uncropped, settings.crop, sides, strict=True))
    )
    if box != whole:
        if min(box.width, box.height) < SMALLEST_CROP:
            raise ReelmendError(
                f"The crop leaves {box.width}×{box.height} pixels; leave at least {SMALLEST_CROP} each way."
            )
        if not box.meets(whole):
            raise ReelmendError("The crop lies wholly outside the scan.")
        # Ordinary video has even sides.
        box = Box(box.left, box.top, box.right - box.width % 2, box.bottom - box.height % 2)
    transposes, mirrors, flips = _TURNS[settings.turn]
    turn = Turn(transposes, mirrors ^ (settings.mirror and not transposes), flips ^ (settings.mirror and transposes))
    angle = (film.axes.angle if film else 0) - math.radians(-settings.angle if settings.mirror else settings.angle)
    return Crop(box, uncropped, picture.middle, angle, turn)


def shape_of(natural: Shape, asked: OutputSettings, shown_turned: bool) -> Shape:
    """`shown_turned` is for a video that players turn by a right angle: the size asked for is the one they show."""
    width, height = (asked.height, asked.width) if shown_turned else (asked.width, asked.height)
    if width is None and height is None:
        return natural
    ratio = natural.width * natural.pixel_aspect / natural.height
    shape = Shape(width or _even((height or 0) * ratio), height or _even((width or 0) / ratio), Fraction(1))
    if max(shape.width, shape.height) > LARGEST_SIDE:
        raise ReelmendError(f"The output would be {shape.width}×{shape.height}, over {LARGEST_SIDE:,} pixels a side.")
    return shape


def framing_of(crop: Crop, pixel_aspect: Fraction, shape: Shape) -> Framing:
    """As large as fits, in the middle. Bars are of even thickness, so that no chroma sample straddles one."""
    own = crop.shape(pixel_aspect)
    ratio = own.width * own.pixel_aspect / shape.pixel_aspect / own.height
    width, height = min(shape.width, _even(shape.height * ratio)), min(shape.height, _even(shape.width / ratio))
    width, height = (
        side if side - fitted <= 1 else fitted for fitted, side in ((width, shape.width), (height, shape.height))
    )
    left, top = (shape.width - width) // 4 * 2, (shape.height - height) // 4 * 2
    return Framing(crop, shape, Box(left, top, left + width, top + height))


def _even(length: Fraction) -> int:
    return max(2, 2 * round(length / 2))

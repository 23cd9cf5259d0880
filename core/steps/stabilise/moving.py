"""Moves a frame's samples, chroma and alpha together, and deals with the edges that this bares."""

import dataclasses
from collections.abc import Iterable
from typing import Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.geometry import Box
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.media.tone import Tone, quantised
from reelmend.core.steps.stabilise.register import Move
from reelmend.core.steps.stabilise.resample import resample

Part = Literal["samples", "chroma", "extra"]
Donor = tuple[Frame, Move]
"""Another frame, and the move that lines it up with the moved one."""
SEAM = 3
"""How many pixels beside a bared edge are compared with a donor."""
MISMATCH = 10
"""A donor that differs there by more levels than this shows something that has moved."""


def moved(picture: Picture, box: Box, move: Move, donors: Iterable[Donor] | None) -> Frame:
    """The frame with what lies in `box` moved within it.

    Bared edges come from the first donor that shows them and matches at the seam, and else are mirrored.
    With None they are black. Donors are drawn only while something is still bare.
    """
    frame = picture.frame
    parts: list[Part] = ["samples", "chroma", "extra"]
    canvases = [_Canvas(frame, part, picture.tone, box, move) for part in parts if getattr(frame, part) is not None]
    if donors is None:
        for canvas in canvases:
            canvas.blacken()
    else:
        waiting = iter(donors)
        while canvases[0].bare and (donor := next(waiting, None)):
            fitting = canvases[0].fill(*donor)
            for canvas in canvases[1:]:
                canvas.fill(*donor, fitting)
    arrays = {canvas.part: canvas.whole() for canvas in canvases}
    return dataclasses.replace(frame, samples=arrays["samples"], chroma=arrays.get("chroma"), extra=arrays.get("extra"))


class _Canvas:
    """One of a frame's arrays, moved, with the strips along its edges that are still bare."""

    def __init__(self, frame: Frame, part: Part, tone: Tone, box: Box, move: Move) -> None:
        self.part, self._frame, self._tone = part, frame, tone
        across, down = frame.subsampling if part == "chroma" else (1, 1)
        self._box = frame.chroma_box(box) if part == "chroma" else box
        origin = (self._box.left + 0.5) * across - 0.5, (self._box.top + 0.5) * down - 0.5
        self._to_source = np.array([[across, 0, origin[0]], [0, down, origin[1]], [0, 0, 1]])
        # Highlights in linear light would ring, so they are filtered on the perceptual scale.
        self._bent = tone.linear and part == "samples"
        reading = self._reading(move)
        self._image = resample(self._workable(frame), reading)
        self._edges = {side: (strip, ~self._shown(reading, strip)) for side, strip in self._strips(reading).items()}

    @property
    def bare(self) -> bool:
        return any(mask.any() for _, mask in self._edges.values())

    def fill(self, donor: Frame, move: Move, fitting: dict[str, Mask] | None = None) -> dict[str, Mask]:
        """Fills from a donor where it fits along each side, and says where that is. It finds out if not told."""
        reading, image, found = self._reading(move), self._workable(donor), {}
        for side, (strip, mask) in self._edges.items():
            shown = self._shown(reading, strip)
            if not (mask & shown).any() or (fitting is not None and side not in fitting):
                continue
            offered, own = _read(image, reading, strip), self._image[strip.slices]
            if fitting is None:
                found[side] = self._matches(offered, own, shown & ~mask, 0 if side in ("top", "bottom") else 1)
            fits = (found if fitting is None else fitting)[side].view(np.uint8)
            taken = mask & shown & cv2.resize(fits, mask.shape[::-1], interpolation=cv2.INTER_NEAREST).view(bool)
            np.copyto(own, offered, where=taken[..., None])
            mask &= ~taken
        return found

    def _matches(self, offered: Array, own: Array, shared: Mask, across: int) -> Mask:
        difference = cv2.blur((offered.astype(np.float32) - own).mean(axis=2) * shared, (3, 3))
        misfit = np.abs(difference).sum(axis=across, keepdims=True) / (shared.sum(axis=across, keepdims=True) + 1e-3)
        levels = misfit.astype(np.float32) * (1 if self._bent else self._tone.gain)
        return np.asarray(cv2.dilate(cv2.blur(levels, (5, 5)), np.ones((9, 9), np.uint8)) < MISMATCH)

    def blacken(self) -> None:
        layout = self._frame.layout
        if self.part != "extra":
            black = 2 ** (layout.bits - 1) if self.part == "chroma" else 0 if self._bent else Tone.nominal(layout).black
            for strip, mask in self._edges.values():
                self._image[strip.slices][mask] = black

    def whole(self) -> Array:
        original: Array = getattr(self._frame, self.part)
        image, layout = self._image, self._frame.layout
        if image.dtype != original.dtype or self._bent:
            image = quantised(self._tone.to_codes(image) if self._bent else image, layout, original.dtype)
        elif not layout.floating and layout.bits < 8 * image.itemsize:
            np.minimum(image, int(layout.peak), out=image)
        if image.shape == original.shape:
            return image
        whole = original.copy()
        whole[self._box.slices] = image
        return whole

    def _workable(self, frame: Frame) -> Array:
        image: Array = getattr(frame, self.part)[self._box.slices]
        if self._bent:
            return self._tone.to_levels(image)
        return np.nan_to_num(image.astype(np.float32), posinf=1, neginf=0) if image.dtype.kind == "f" else image

    def _reading(self, move: Move) -> Array:
        """The 2×3 matrix from a pixel of the canvas to where it is read."""
        backwards = np.vstack([move.inverse.matrix, [0, 0, 1]])
        return np.asarray((np.linalg.inv(self._to_source) @ backwards @ self._to_source)[:2].round(12))

    def _strips(self, reading: Array) -> dict[str, Box]:
        width, height = self._box.width, self._box.height
        corners = np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
        drift = reading @ corners - corners[:2]
        (left, top), (right, bottom) = (np.ceil(far).astype(int).tolist() for far in (-drift.min(1), drift.max(1)))
        whole = Box(0, 0, width, height)
        strips = {
            "top": Box(0, 0, width, top + SEAM),
            "bottom": Box(0, height - bottom - SEAM, width, height),
            "left": Box(0, 0, left + SEAM, height),
            "right": Box(width - right - SEAM, 0, width, height),
        }
        depths = zip(strips.items(), (top, bottom, left, right), strict=True)
        return {side: strip.clipped(whole) for (side, strip), depth in depths if depth > 0}

    def _shown(self, reading: Array, strip: Box) -> Mask:
        x, y = np.arange(strip.left, strip.right), np.arange(strip.top, strip.bottom)[:, None]
        across, down = (
            np.abs(a * x + b * y + c - (side - 1) / 2) <= side / 2
            for (a, b, c), side in zip(reading, (self._box.width, self._box.height), strict=True)
        )
        return np.asarray(across & down)


def _read(image: Array, reading: Array, strip: Box) -> Array:
    matrix = reading @ np.array([[1, 0, strip.left], [0, 1, strip.top], [0, 0, 1]])
    flags, size = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, (strip.width, strip.height)
    return np.atleast_3d(cv2.warpAffine(image, matrix, size, flags=flags, borderMode=cv2.BORDER_REFLECT))

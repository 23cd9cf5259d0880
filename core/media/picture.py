"""A frame seen in levels: what steps read, and how they write back."""

import dataclasses
import functools
import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour, Plane, kernel
from reelmend.core.base.geometry import Box, Region, packed
from reelmend.core.media.deep_scans import Reductions, is_deep, reductions_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.tone import Tone, quantised, rgb_to_yuv

LUMA_BYTES = 16 / 3
"""For each pixel, in a whole pyramid of float32. A deep scan's reductions mostly stand in for its base."""
_SHORTEST_REDUCED_SIDE = 64
"""Pixels. A level with a shorter side is not halved again, or a long thin picture would vanish."""


@dataclass(frozen=True, eq=False)
class Patch:
    """New levels for a region. `colour` covers the region's box, and is read only under its mask."""

    region: Region
    colour: Colour
    parts: tuple[Region, ...] = ()
    """The separate repairs that make up the region, where one patch stands for thousands."""


class Picture:
    """Grey, RGB and YUV frames of any depth all look alike here. Arrays it returns are shared: copy to change them."""

    def __init__(self, frame: Frame, tone: Tone | None = None, key: Hashable = None) -> None:
        self.frame = frame
        self.tone = tone or Tone.nominal(frame.layout)
        self.key = key if key is not None else object()
        """Equal keys mean equal pixels, so it can stand for them in a cache key."""
        self.box = frame.box
        self.width, self.height = frame.width, frame.height
        self.channels = 1 if frame.layout.model == "grey" else 3
        self._pyramid: dict[int, Plane] = {}
        self._reductions: Reductions | None = None
        self._lock = threading.RLock()

    @property
    def nbytes(self) -> int:
        return self.frame.nbytes + int(LUMA_BYTES * self.width * self.height)

    @property
    def luma(self) -> Plane:
        return self.reduced(0)

    def reduced(self, level: int) -> Plane:
        """The luma averaged over squares of 2**level pixels. Rows and columns left over are dropped."""
        with self._lock:
            if level not in self._pyramid:
                self._pyramid[level] = self._measure_luma(level) if level <= 1 else halved(self.reduced(level - 1))
            return self._pyramid[level]

    def reduced_colour(self, level: int) -> Array:
        """Grey or R'G'B' levels rounded to bytes, averaged as in `reduced`."""
        frame = self.frame
        if level and (deep := self._deep()):
            return functools.reduce(lambda colour, _: halved(colour), range(1, level), deep.half_colour)
        plain = frame.chroma is None and not (self.tone.linear or frame.layout.floating)
        values = frame.samples if plain else self.colour()
        for _ in range(level):
            values = halved(values)
        gain, offset = (self.tone.gain, -self.tone.black * self.tone.gain) if plain else (1, 0)
        return np.atleast_3d(cv2.addWeighted(values, gain, values, 0, offset, dtype=cv2.CV_8U))

    def luma_in_bytes(self) -> Array:
        """For an integer scan, this costs much less than `luma`."""
        if deep := self._deep():
            return deep.luma_in_bytes
        samples = self.frame.samples
        if self.tone.linear or self.frame.layout.floating:
            return cv2.addWeighted(self.luma, 1, self.luma, 0, 0, dtype=cv2.CV_8U)
        grey = samples[..., 0] if samples.shape[2] == 1 else cv2.cvtColor(samples, cv2.COLOR_RGB2GRAY)
        return cv2.addWeighted(grey, self.tone.gain, grey, 0, -self.tone.black * self.tone.gain, dtype=cv2.CV_8U)

    def level_for(self, width: int) -> int:
        """The first pyramid level with no more pixels than a 4:3 picture of that width."""
        level, (across, down) = 0, self.frame.picture_size or self.box[2:]
        while (across >> level) * (down >> level) > 0.75 * width**2 and min(
            across, down
        ) >> level >= _SHORTEST_REDUCED_SIDE:
            level += 1
        return level

    def colour(self, box: Box | None = None) -> Colour:
        """A fresh array of grey or R'G'B' levels, not clipped to 0–255."""
        box = box or self.box
        levels = self.tone.to_levels(self.frame.samples[box.slices])
        if self.frame.chroma is None:
            return levels
        return self._in_colour(levels, np.arange(box.left, box.right)[None], np.arange(box.top, box.bottom)[:, None])

    def colour_at(self, columns: Array, rows: Array) -> Array:
        """The levels of single pixels, given as two-dimensional arrays of coordinates."""
        samples = self.frame.samples.reshape(self.height * self.width, -1).take(rows * self.width + columns, axis=0)
        return self._in_colour(self.tone.to_levels(samples), columns, rows)

    def colour_between(self, points: Array, *, cubic: bool = True) -> Array:
        """The levels at float32 (n, 2) points of x and y, interpolated. Edge pixels stand for all beyond."""
        samples = self.frame.samples
        samples = read_between(
            samples.astype(np.float32) if samples.dtype == np.float16 else samples, points, cubic=cubic
        )
        levels = self.tone.to_levels(samples)
        if self.frame.chroma is None:
            return levels
        columns, rows = np.rint(points).astype(np.intp).clip(0, (self.width - 1, self.height - 1)).T
        return np.asarray(self._in_colour(levels[None], columns[None], rows[None])[0])

    def patched(self, patches: Sequence[Patch], key: Hashable = None) -> "Picture":
        """A copy with the patches written in. A chroma sample changes only if all its pixels are patched."""
        frame = self.frame
        samples = frame.samples.copy()
        chroma = None if frame.chroma is None else frame.chroma.copy()
        if chroma is not None:
            matrix = rgb_to_yuv(frame.layout.matrix)
            patches = [Patch(each.region, cv2.transform(np.ascontiguousarray(each.colour), matrix)) for each in patches]
            for patch in patches:
                self._write_chroma(chroma, patch.region, patch.colour[..., 1:])
        planes = [patch.colour[..., : samples.shape[2]].astype(np.float32, copy=False) for patch in patches]
        if len(patches) == 1 and patches[0].region.mask.all():
            samples[patches[0].region.box.slices] = self.tone.to_samples(planes[0], frame.layout, samples.dtype)
        elif patches:
            levels = np.frombuffer(b"".join(plane.tobytes() for plane in planes), np.float32)
            codes = self.tone.to_samples(levels[None], frame.layout, samples.dtype)[0]
            _paste(samples.view(np.uint8), codes.view(np.uint8), *packed([patch.region for patch in patches]))
        return Picture(dataclasses.replace(frame, samples=samples, chroma=chroma), self.tone, key)

    def _deep(self) -> Reductions | None:
        with self._lock:
            if self._reductions is None and is_deep(self.frame, self.tone):
                self._reductions = reductions_of(self.frame, self.tone)
            return self._reductions

    def _measure_luma(self, level: int) -> Plane:
        if level and (deep := self._deep()):
            return deep.half_luma
        samples = self.frame.samples
        if samples.dtype == np.uint16 and not self.tone.linear:
            # Deep scans are the large ones. Their codes are fine enough to average, so the full plane is not needed.
            grey = samples[..., 0] if samples.shape[2] == 1 else cv2.cvtColor(samples, cv2.COLOR_RGB2GRAY)
            return self.tone.to_levels(halved(grey) if level else grey)
        return halved(self.luma) if level else luma_of(self.tone.to_levels(samples))

    def _in_colour(self, levels: Array, columns: Array, rows: Array) -> Array:
        if self.frame.chroma is None:
            return levels
        across, down = self.frame.subsampling
        cells = rows // down * self.frame.chroma.shape[1] + columns // across
        middle, gain = self._chroma_scale()
        chroma = (self.frame.chroma.reshape(-1, 2).take(cells, axis=0).astype(np.float32) - middle) * gain
        yuv = np.concatenate([levels, chroma], axis=2)
        return cv2.transform(yuv, np.linalg.inv(rgb_to_yuv(self.frame.layout.matrix)))

    def _chroma_scale(self) -> tuple[np.float32, np.float32]:
        layout = self.frame.layout
        gain = self.tone.gain * (1 if layout.full_range else 219 / 224)
        return np.float32(2 ** (layout.bits - 1)), np.float32(gain)

    def _write_chroma(self, chroma: Array, region: Region, levels: Array) -> None:
        across, down = self.frame.subsampling
        box, cells = region.box, self.frame.chroma_box(region.box)
        pixels = Box(cells.left * across, cells.top * down, cells.right * across, cells.bottom * down)
        inside = pixels.clipped(self.box)
        padding = (0, pixels.bottom - inside.bottom), (0, pixels.right - inside.right)
        spread = np.zeros((inside.height, inside.width, 2), np.float32)
        spread[box.within(inside)] = levels
        means = cv2.resize(
            np.pad(spread, (*padding, (0, 0)), "edge"), (cells.width, cells.height), interpolation=cv2.INTER_AREA
        )
        covered = np.pad(region.mask_in(inside), padding, "edge").reshape(cells.height, down, cells.width, across)
        middle, gain = self._chroma_scale()
        codes = quantised(means / gain + middle, self.frame.layout, chroma.dtype)
        np.copyto(chroma[cells.slices], codes, where=np.expand_dims(covered.all(axis=(1, 3)), 2))


@kernel
def _paste(pixels: Array, codes: Array, boxes: Array, masks: Array) -> None:
    """Copies, byte by byte, the codes of each box that lie under its mask."""
    at, size = 0, pixels.shape[2]
    for number in range(len(boxes)):
        for y in range(boxes[number, 1], boxes[number, 3]):
            for x in range(boxes[number, 0], boxes[number, 2]):
                if masks[at]:
                    for byte in range(size):
                        pixels[y, x, byte] = codes[at * size + byte]
                at += 1


def luma_of(colour: Colour) -> Plane:
    return colour[..., 0] if colour.shape[2] == 1 else cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY)


def read_between(image: Array, points: Array, *, cubic: bool = False) -> Array:
    """An image's channels at any number of float32 (x, y) points, as (points, channels)."""
    interpolation = cv2.INTER_CUBIC if cubic else cv2.INTER_LINEAR
    longest = 32000  # OpenCV remaps no wider row
    rows = [
        cv2.remap(image, points[None, at : at + longest], None, interpolation, borderMode=cv2.BORDER_REPLICATE)
        for at in range(0, len(points), longest)
    ]
    return np.concatenate(rows, axis=1).reshape(len(points), -1)


def halved(plane: Array) -> Array:
    """Means of two by two pixels, in any number of channels. An odd row or column at the end is dropped."""
    height, width = max(1, plane.shape[0] // 2), max(1, plane.shape[1] // 2)
    return cv2.resize(plane[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)

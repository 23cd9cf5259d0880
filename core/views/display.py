"""Turns frames into 8-bit images for a screen. Nothing here bears on what is exported."""

import functools
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.tone import Tone, rgb_to_yuv

Curve = Literal["auto", "display", "log", "linear"]

# Kodak's Cineon convention: 10-bit codes of 0.002 density each, on a negative of gamma 0.6.
_LOG_BLACK, _LOG_WHITE, _DECADES_PER_CODE = 95, 685, 0.002 / 0.6
"""Cineon's convention, in 10-bit codes: 0.002 of density for each, on a negative whose gamma is 0.6."""
_SHOULDER = 0.7
"""The share of white above which highlights are rolled off, so that they keep their order unclipped."""


@dataclass(frozen=True)
class Look:
    stops: float = 0.0
    gamma: float = 1.0
    curve: Curve = "auto"
    """What the codes are taken to be; `display` shows them as they are."""


def displayed(frame: Frame, look: Look, shrink: int = 1, box: Box | None = None) -> Array:
    """uint8 (height, width, 4) in B, G, R, 255 order, averaged over squares of `shrink` pixels."""
    codes, black, white = _codes(frame, shrink, box or frame.box)
    curve = frame.layout.transfer if look.curve == "auto" else look.curve
    if codes.dtype.kind == "f":
        halves = codes.clip(0, 65504).astype(np.float16).view(np.uint16)
        image = _table("half", black, white, curve, look).take(halves)
    elif (curve, look.stops, look.gamma, black) == ("display", 0, 1, 0):
        image = cv2.convertScaleAbs(codes, alpha=255 / white)
    elif codes.dtype == np.uint8:
        image = cv2.LUT(codes, _table("whole", black, white, curve, look)[:256])
    else:
        image = _table("whole", black, white, curve, look).take(codes)
    return _opaque(image)


def difference(before: Frame, after: Frame, gain: float, shrink: int = 1, transform: Array | None = None) -> Array:
    """After less before, amplified about middle grey. If `after` was moved, `before` is moved alike."""
    first, second = (_levels(frame, shrink) for frame in (before, after))
    if transform is not None:
        matrix, size = shrunk_transform(transform, shrink), (second.shape[1], second.shape[0])
        border = cv2.BORDER_REPLICATE if before.box == after.box else cv2.BORDER_CONSTANT
        first = cv2.warpAffine(first, matrix, size, flags=cv2.INTER_CUBIC, borderMode=border)
    change = cv2.addWeighted(second, gain, first.reshape(second.shape), -gain, 128)
    return _opaque(change.clip(0, 255).round().astype(np.uint8))


def shrunk_transform(transform: Array, shrink: int) -> Array:
    """The same move between images that were both shrunk."""
    middle = (shrink - 1) / 2
    return np.column_stack([transform[:, :2], (transform @ (middle, middle, 1) - middle) / shrink])


def code_values(frame: Frame, x: int, y: int) -> str:
    """A pixel's samples as the file holds them."""
    values = frame.samples[y, x].tolist()
    if frame.chroma is not None:
        across, down = frame.subsampling
        values += frame.chroma[y // down, x // across].tolist()
    return " ".join(f"{value:.4g}" if frame.layout.floating else str(value) for value in values)


def describe_layout(layout: Layout) -> str:
    depth = {16: "half", 32: "float"}[layout.bits] if layout.floating else f"{layout.bits}-bit"
    model = "grey" if layout.model == "grey" else layout.model.upper()
    return " ".join(part for part in (depth, layout.transfer, model) if part != "display")


def _codes(frame: Frame, shrink: int, box: Box) -> tuple[Array, float, float]:
    """Grey or RGB codes, and those that stand for black and white."""
    tone = Tone.nominal(frame.layout)
    codes = _shrunk(frame.samples[box.slices], shrink)
    if frame.chroma is None:
        return codes, tone.black, tone.white
    chroma = cv2.resize(frame.chroma[frame.chroma_box(box).slices], (codes.shape[1], codes.shape[0]))
    peak, span = frame.layout.peak, tone.white - tone.black
    chroma_span = span if frame.layout.full_range else span * 224 / 219
    matrix = np.linalg.inv(rgb_to_yuv(frame.layout.matrix)) * peak / [span, chroma_span, chroma_span]
    zero = [tone.black, (peak + 1) / 2, (peak + 1) / 2]
    return cv2.transform(cv2.merge([codes, chroma]), np.column_stack([matrix, -matrix @ zero])), 0.0, peak


def _levels(frame: Frame, shrink: int) -> Array:
    codes, black, white = _codes(frame, shrink, frame.box)
    return Tone(black, white, frame.layout.transfer == "linear").to_levels(codes)


def _shrunk(samples: Array, shrink: int) -> Array:
    if samples.dtype.kind == "f":
        samples = np.nan_to_num(samples.astype(np.float32), copy=False, posinf=65504, neginf=0)
    if shrink == 1:
        return samples
    height, width = (max(1, side // shrink) for side in samples.shape[:2])
    return cv2.resize(samples[: height * shrink, : width * shrink], (width, height), interpolation=cv2.INTER_AREA)


def _opaque(image: Array) -> Array:
    colour = image.ndim == 3 and image.shape[2] == 3
    return cv2.cvtColor(image, cv2.COLOR_RGB2BGRA if colour else cv2.COLOR_GRAY2BGRA)


@functools.lru_cache(8)
def _table(kind: Literal["whole", "half"], black: float, white: float, curve: Curve, look: Look) -> Array:
    patterns = np.arange(65536, dtype=np.uint16)
    codes = np.nan_to_num(patterns.view(np.float16)) if kind == "half" else patterns
    value = ((codes.astype(np.float64) - black) / (white - black)).clip(0, 64)
    if curve == "log":
        foot = 10 ** ((_LOG_BLACK - _LOG_WHITE) * _DECADES_PER_CODE)
        light = ((10 ** ((1023 * value - _LOG_WHITE) * _DECADES_PER_CODE) - foot) / (1 - foot)).clip(0)
    else:
        light = value if curve == "linear" else value**2.2
    light = light * 2**look.stops
    if curve != "display":  # these reach far above white, and dirt must stay visible there
        over = (light - _SHOULDER).clip(0)
        light = light.clip(0, _SHOULDER) + (1 - _SHOULDER) * over / (over + 1 - _SHOULDER)
    table: Array = np.rint(255 * light.clip(0, 1) ** (1 / (2.2 * look.gamma))).astype(np.uint8)
    return table

"""The one resampling that holds, straightens, steadies, crops and sizes a frame."""

import dataclasses
from collections.abc import Callable
from typing import Any, Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.media.fields import field_of, woven
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.media.stills.header import Header
from reelmend.core.media.tone import Tone, quantised
from reelmend.core.steps.reframe.framing import Framing, Shape
from reelmend.core.steps.stabilise.resample import resample

Part = Literal["samples", "chroma", "extra"]
_PARTS: tuple[Part, ...] = "samples", "chroma", "extra"
_SLIGHT = 2
"""Pixels. A bared edge no deeper than this is mirrored, which nobody can tell from filling it."""
_SAME = np.eye(3)


def reshaped(
    picture: Picture,
    framing: Framing,
    move: Array = _SAME,
    *,
    filled: Callable[[], Picture | None] | None = None,
    in_fields: bool = False,
) -> Frame:
    """`move` is the 3×3 matrix that steadies the held picture. `filled` gives it so moved, with its edges filled."""
    frame, tone, turn = picture.frame, picture.tone, framing.crop.turn
    seen, size = framing.crop.bounds.clipped(picture.box), framing.unturned_size
    reading = np.linalg.inv(framing.to_unturned @ move)
    subsampling = frame.subsampling[:: -1 if turn.transposes else 1]
    if in_fields and not turn.transposes and size[1] % (2 * subsampling[1]) == 0:
        halves = []
        for parity in 0, 1:
            # Upside down, the field that is shown first must still end in the same rows.
            its_reading = np.linalg.inv(_from_field(parity)) @ reading @ _from_field(parity ^ turn.flips)
            its_box = Box(seen.left, seen.top // 2, seen.right, seen.bottom // 2)
            its_size = size[0], size[1] // 2
            halves.append(_read(field_of(frame, parity), tone, its_box, its_reading, its_size, subsampling))
        content = woven(*halves[:: -1 if turn.flips else 1])
    else:
        content = _read(frame, tone, seen, reading, size, subsampling)
        if filled and (bare := _outside(reading, size, seen)) is not None and (steadied := filled()):
            spare = _read(steadied.frame, tone, seen, np.linalg.inv(framing.to_unturned), size, subsampling)
            for part in _PARTS:
                if (image := getattr(content, part)) is not None:
                    mask = cv2.resize(bare, image.shape[1::-1], interpolation=cv2.INTER_NEAREST).view(bool)
                    np.copyto(image, getattr(spare, part), where=mask[..., None])
        _blacken_beyond(content, np.linalg.inv(framing.to_unturned), picture.box, framing)
    return _placed(content, framing, frame)


def blank_like(frame: Frame, shape: Shape) -> Frame:
    """A black frame of that shape, stored as this one is."""
    across, down = frame.subsampling
    parts: dict[str, Any] = {}
    for part in _PARTS:
        if (image := getattr(frame, part)) is not None:
            rows, columns = (-(-shape.height // down), -(-shape.width // across)) if part == "chroma" else shape[1::-1]
            parts[part] = np.full((rows, columns, image.shape[2]), _black(frame, part), image.dtype)
    return dataclasses.replace(frame, picture_size=None, **parts)


def without_file(frame: Frame) -> Frame:
    """For a frame that no longer fits its file's header, and so is written afresh."""
    header = frame.header
    if not isinstance(header, Header):
        return frame
    return dataclasses.replace(frame, header=dataclasses.replace(header, path=None, checksum=None))


def _black(frame: Frame, part: Part) -> float:
    layout = frame.layout
    if part == "extra":
        return layout.peak if layout.has_alpha else 0
    return 2 ** (layout.bits - 1) if part == "chroma" else Tone.nominal(layout).black


def _read(
    frame: Frame, tone: Tone, seen: Box, reading: Array, size: tuple[int, int], subsampling: tuple[int, ...]
) -> Frame:
    """Beyond `seen` the picture is mirrored, so that no frame line shows."""
    parts: dict[str, Any] = {}
    layout = frame.layout
    for part in _PARTS:
        if (image := getattr(frame, part)) is None:
            continue
        box, matrix, its_size = seen, reading, size
        if part == "chroma":
            box, its_size = frame.chroma_box(seen), (-(-size[0] // subsampling[0]), -(-size[1] // subsampling[1]))
            matrix = np.linalg.inv(_from_cells(*frame.subsampling)) @ reading @ _from_cells(*subsampling)
        matrix = (matrix[:2] - [[0, 0, box.left], [0, 0, box.top]]).round(9)
        source = image[box.slices]
        if np.array_equal(matrix, np.eye(2, 3)) and source.shape[1::-1] == its_size:
            parts[part] = source.copy()
        elif tone.linear and part == "samples":  # highlights in linear light would ring
            parts[part] = quantised(
                tone.to_codes(resample(tone.to_levels(source), matrix, its_size)), layout, image.dtype
            )
        elif layout.floating:
            moved = resample(np.nan_to_num(source.astype(np.float32), posinf=1, neginf=0), matrix, its_size)
            parts[part] = quantised(moved, layout, image.dtype)
        else:
            moved = resample(source, matrix, its_size)
            parts[part] = moved if layout.bits == 8 * image.itemsize else np.minimum(moved, int(layout.peak))
    return dataclasses.replace(frame, **parts)


def _from_cells(across: int, down: int) -> Array:
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def _from_field(parity: int) -> Array:
    return np.array([[1, 0, 0], [0, 2, parity], [0, 0, 1]])


def _outside(reading: Array, size: tuple[int, int], box: Box) -> Array | None:
    """uint8: the pixels that are read from outside a box, unless none is by more than a little."""
    corners = reading[:2] @ np.array([[0, size[0] - 1] * 2, [0, 0, size[1] - 1, size[1] - 1], [1] * 4])
    if max(*(box[:2] - corners.min(axis=1)), *(corners.max(axis=1) + 1 - box[2:])) <= _SLIGHT:
        return None
    matrix, flags = reading[:2] - [[0, 0, box.left], [0, 0, box.top]], cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(np.zeros((box.height, box.width), np.uint8), matrix, size, flags=flags, borderValue=(1,))


def _blacken_beyond(content: Frame, reading: Array, scan: Box, framing: Framing) -> None:
    """Where a widened or tilted crop leaves the scan."""
    if (beyond := _outside(reading, framing.unturned_size, scan)) is not None:
        for part in _PARTS:
            if (image := getattr(content, part)) is not None:
                mask = cv2.resize(beyond, image.shape[1::-1], interpolation=cv2.INTER_NEAREST).view(bool)
                image[mask] = _black(content, part)


def _placed(content: Frame, framing: Framing, like: Frame) -> Frame:
    """Turned, mirrored and set between its bars, none of which changes a sample."""
    turn, output = framing.crop.turn, blank_like(like, framing.shape)
    for part in _PARTS:
        if (image := getattr(content, part)) is not None:
            image = image.swapaxes(0, 1) if turn.transposes else image
            left, top, _, _ = like.chroma_box(framing.content) if part == "chroma" else framing.content
            turned = image[:: -1 if turn.flips else 1, :: -1 if turn.mirrors else 1]
            getattr(output, part)[top : top + len(turned), left : left + turned.shape[1]] = turned
    return output

"""What every reader of stills says about a file, beside its samples, and what the readers share."""

import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.frame import Frame, Layout, Transfer
from reelmend.core.media.timing import exact_rate

_NARROWEST_PIXEL, _WIDEST_PIXEL = 0.2, 5
"""Width over height. Anamorphic pixels stay well inside these; anything beyond is an unused field."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Header:
    """The part that one format can hand to another. Each reader adds what only its own writer needs."""

    format: str
    path: Path | None = None
    checksum: str | None = None
    """The file's XXH128, where the reader had all its bytes in hand."""
    rate: Fraction | None = None
    pixel_aspect: Fraction = Fraction(1)
    timecode: str | None = None
    profile: bytes | None = None
    """The ICC colour profile."""
    orientation: int = 0
    """As DPX counts it: 4 transposes what is stored, then 1 mirrors it and 2 turns it upside down."""


def plausible_rate(rate: float) -> Fraction | None:
    """Writers leave zeros, ones and NaN in fields they do not use."""
    return exact_rate(rate) if math.isfinite(rate) and 1 < rate <= 1000 else None


def plausible_aspect(across: float, down: float) -> Fraction:
    if not (
        math.isfinite(across)
        and math.isfinite(down)
        and down > 0
        and _NARROWEST_PIXEL <= across / down <= _WIDEST_PIXEL
    ):
        return Fraction(1)
    return Fraction(across / down).limit_denominator(1000)


def frame_from(stored: Array, header: Header, bits: int, colours: int, alpha: bool, transfer: Transfer) -> Frame:
    """From samples as the file orders them, (lines, pixels, channels), colours first."""
    image = stored.swapaxes(0, 1) if header.orientation & 4 else stored
    image = _flipped(image, header.orientation)
    layout = Layout("rgb" if colours == 3 else "grey", bits, image.dtype.kind == "f", transfer, has_alpha=alpha)
    extra = np.ascontiguousarray(image[..., colours:]) if image.shape[2] > colours else None
    return Frame(np.ascontiguousarray(image[..., :colours]), layout, extra=extra, header=header)


def stored_from(frame: Frame, orientation: int = 0) -> Array:
    """The reverse of `frame_from`. Where nothing needs moving, these are the frame's own samples."""
    image = frame.samples if frame.extra is None else np.concatenate([frame.samples, frame.extra], axis=2)
    image = _flipped(image, orientation)
    return np.ascontiguousarray(image.swapaxes(0, 1) if orientation & 4 else image)


def read_exactly(file: BinaryIO, path: Path, count: int) -> Array:
    data = np.empty(count, np.uint8)
    if file.readinto(data.data) != count:  # type: ignore[attr-defined]
        raise ReelmendError(f"{path} is cut off.")
    return data


def read_whole(path: Path) -> Array:
    try:
        with path.open("rb") as file:
            return read_exactly(file, path, path.stat().st_size)
    except OSError as error:
        raise ReelmendError(f"{path} can no longer be read.") from error


def _flipped(image: Array, orientation: int) -> Array:
    return image[:: -1 if orientation & 2 else 1, :: -1 if orientation & 1 else 1]

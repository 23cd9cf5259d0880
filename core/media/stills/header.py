"""What every reader of stills says about a file, beside its samples, and what the readers share."""

import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.frame import Curve, Frame, Layout, Transfer
from reelmend.core.media.stills.icc import Primaries, curve_of
from reelmend.core.media.timing import exact_rate

Alpha = Literal["straight", "premultiplied", "unspecified"]
"""The last is a channel that the file does not call alpha, such as a scanner's infrared."""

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
    primaries: Primaries | None = None
    """None for those of sRGB and BT.709, and where a profile gives them."""
    alpha: Alpha = "straight"
    holds: tuple[str, ...] = ()
    """What else the file holds that only its own format keeps, each a phrase such as "Exif"."""
    unrestored: tuple[str, ...] = ()
    """The file's other pictures, each a phrase such as "1 further page"."""

    @property
    def upright_aspect(self) -> Fraction:
        """`pixel_aspect` is that of the stored pixels, which a quarter turn inverts."""
        return 1 / self.pixel_aspect if self.orientation & 4 else self.pixel_aspect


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


def counted(count: int, thing: str) -> tuple[str, ...]:
    """A phrase for `holds` or `unrestored`, or nothing."""
    return (f"{count:,} {thing}{'s' * (count > 1)}",) if count > 0 else ()


def frame_from(
    stored: Array, header: Header, bits: int, colours: int, alpha: bool, meaning: Transfer | Curve | None = None
) -> Frame:
    """From samples as the file orders them, (lines, pixels, channels), colours first.

    Without a `meaning` the profile decides, or else floats are light and integers sRGB.
    """
    if meaning is None:
        meaning = curve_of(header.profile) if header.profile else "linear" if stored.dtype.kind == "f" else "srgb"
    transfer: Transfer = "display"
    curve: Curve = "srgb"
    if meaning == "display" or meaning == "log" or meaning == "linear":
        transfer = meaning
    else:
        curve = meaning
    image = stored.swapaxes(0, 1) if header.orientation & 4 else stored
    image = _flipped(image, header.orientation)
    floating = image.dtype.kind == "f"
    layout = Layout("rgb" if colours == 3 else "grey", bits, floating, transfer, has_alpha=alpha, curve=curve)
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

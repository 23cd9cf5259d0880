"""A frame as its file holds it: native samples and header."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box

Transfer = Literal["display", "log", "linear"]
Curve = Literal["srgb", "pq", "hlg"] | float
"""How display values become light. A number is the exponent of a plain power."""
Matrix = Literal["601", "709", "2020", "240m", "fcc", "ycgco"]


@dataclass(frozen=True)
class Layout:
    """What the samples mean."""

    model: Literal["grey", "rgb", "yuv"]
    bits: int
    """Significant bits. Integers sit in the low bits of uint8 or uint16; half is 16 and float 32."""
    floating: bool = False
    transfer: Transfer = "display"
    full_range: bool = True
    matrix: Matrix = "709"
    has_alpha: bool = False
    curve: Curve = "srgb"
    """Counts only where the transfer is `display`."""

    @property
    def peak(self) -> float:
        """The largest integer code, or 1 for floating-point samples."""
        return 1.0 if self.floating else float(2**self.bits - 1)


@dataclass(frozen=True, eq=False)
class Frame:
    """Arrays are contiguous, upright and in the machine's byte order. Nobody changes them in place."""

    samples: Array
    """(height, width, 3) for RGB; (height, width, 1) for grey, and for the Y of YUV."""
    layout: Layout
    chroma: Array | None = None
    """U and V at their own resolution, (rows, columns, 2)."""
    extra: Array | None = None
    """Channels that pass through, (height, width, n). Alpha, if there is one, comes first."""
    header: object = None
    """Whatever the reader wants the writer of the same format to have."""
    picture_size: tuple[int, int] | None = None
    """In a raw capture, the width and height of the film's picture, which decide how finely it is worked on."""

    @classmethod
    def of(cls, image: Array) -> "Frame":
        """Wraps a grey, RGB or RGBA array of uint8, uint16, or floats from 0 to 1."""
        image = np.atleast_3d(image.astype(np.float32) if image.dtype == np.float64 else image)
        colours = 3 if image.shape[2] >= 3 else 1
        extra = np.ascontiguousarray(image[..., colours:]) if image.shape[2] > colours else None
        layout = Layout(
            "rgb" if colours == 3 else "grey", 8 * image.itemsize, image.dtype.kind == "f", has_alpha=extra is not None
        )
        return cls(np.ascontiguousarray(image[..., :colours]), layout, extra=extra)

    @property
    def width(self) -> int:
        return int(self.samples.shape[1])

    @property
    def height(self) -> int:
        return int(self.samples.shape[0])

    @property
    def box(self) -> Box:
        return Box.of(self.samples)

    @property
    def subsampling(self) -> tuple[int, int]:
        """How many pixels share a chroma sample, across and down."""
        if self.chroma is None:
            return 1, 1
        return -(-self.width // self.chroma.shape[1]), -(-self.height // self.chroma.shape[0])

    def chroma_box(self, box: Box) -> Box:
        """The chroma samples that the pixels of a box use."""
        across, down = self.subsampling
        return Box(box.left // across, box.top // down, -(-box.right // across), -(-box.bottom // down))

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (self.samples, self.chroma, self.extra) if part is not None)

"""Camera raw files, developed by LibRaw to 16-bit sRGB with nothing adjusted from one frame to the next."""

import contextlib
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import checksum_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills.header import Header, frame_from

SUFFIXES: tuple[str, ...] = (
    ".dng",
    ".cr2",
    ".cr3",
    ".crw",
    ".nef",
    ".nrw",
    ".arw",
    ".srf",
    ".sr2",
    ".orf",
    ".rw2",
    ".raf",
    ".pef",
)
SUFFIXES += (".srw", ".3fr", ".iiq", ".erf", ".mef", ".mrw", ".dcr", ".kdc", ".rwl")
Balance = tuple[float, ...]
"""The multipliers of the sensor's four channels."""
_SRGB = 2.4, 12.92


@dataclass(frozen=True, eq=False, kw_only=True)
class RawHeader(Header):
    balance: Balance


def read(data: bytes, path: Path, balance: Balance | None = None) -> Frame:
    """Without a `balance`, the file's own as shot, or else that of daylight."""
    import rawpy  # slow to load

    with _opened(data, path) as raw:
        balance = balance or _balance_of(raw)
        image = raw.postprocess(
            output_bps=16,
            gamma=_SRGB,
            user_wb=list(balance),
            no_auto_bright=True,
            # LibRaw would otherwise take each frame's own brightest sample for white, and the film would flicker.
            adjust_maximum_thr=0,
            demosaic_algorithm=rawpy.DemosaicAlgorithm.PPG,
        )
    holds = "undeveloped sensor values", "Exif"
    header = RawHeader(format="raw", path=path, checksum=checksum_of([data]), balance=balance, holds=holds)
    return frame_from(image, header, 16, image.shape[2], False)


@contextlib.contextmanager
def _opened(data: bytes, path: Path) -> Iterator[Any]:
    import rawpy

    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(data))
            check_picture(path, raw.sizes.raw_width, raw.sizes.raw_height, 4, 2)
            yield raw
    except rawpy.LibRawFileUnsupportedError:
        raise ReelmendError(f"{path} is not a camera raw file that can be read; convert it to DNG.") from None
    except (rawpy.LibRawError, OSError):
        raise ReelmendError(f"{path} is cut off or corrupt.") from None


def _balance_of(raw: Any) -> Balance:
    stated = (tuple(map(float, each)) for each in (raw.camera_whitebalance, raw.daylight_whitebalance))
    red, green, blue, other = next((each for each in stated if min(each[:3]) > 0), (1.0,) * 4)
    return red, green, blue, other or green

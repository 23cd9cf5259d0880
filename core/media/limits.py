"""The largest input that is accepted. Anything larger is refused before memory is set aside for it."""

from pathlib import Path

from reelmend.core.base.errors import ReelmendError

LONGEST_SIDE = 32_768
MOST_PIXELS = 200_000_000
MOST_CHANNELS = 64
LARGEST_FRAME_BYTES = 2 * 1024**3
MOST_FRAMES = 2_000_000
LARGEST_PROJECT_BYTES = 256 * 1024**2
LARGEST_PRESET_BYTES = 1024**2


def check_picture(path: Path, width: int, height: int, channels: int = 1, sample_bytes: int = 1) -> None:
    if min(width, height, channels) < 1:
        raise ReelmendError(f"{path} holds no picture: its header gives a size of {width}×{height}.")
    if max(width, height) > LONGEST_SIDE or width * height > MOST_PIXELS:
        raise ReelmendError(
            f"{path} claims a picture of {width}×{height}, over the limit of {LONGEST_SIDE:,} pixels a side"
            f" and {MOST_PIXELS // 10**6} megapixels."
        )
    if channels > MOST_CHANNELS or width * height * channels * sample_bytes > LARGEST_FRAME_BYTES:
        raise ReelmendError(
            f"{path} claims {channels} channels of {width}×{height}, over the limit of {MOST_CHANNELS} channels"
            f" and {LARGEST_FRAME_BYTES // 1024**3} GiB a frame."
        )


def check_frame_count(path: Path, frames: int) -> None:
    if frames > MOST_FRAMES:
        raise ReelmendError(f"{path} claims {frames:,} frames, over the limit of {MOST_FRAMES:,}.")

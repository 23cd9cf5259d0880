"""What an export is asked for, and what it answers."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal, get_args, get_origin

from reelmend.core.base.errors import ReelmendError

SEQUENCE_FORMATS = ("png", "tiff", "dpx", "exr", "jpeg")
VIDEO_FORMATS = {"ffv1": ".mkv", "prores": ".mov", "prores4444": ".mov", "h264": ".mp4"}
"""Each with its usual suffix. The first for a suffix is what that suffix means."""


@dataclass(frozen=True, kw_only=True)
class ExportOptions:
    frames: range | None = None
    """Indexes from 0; by default the whole reel."""
    format: str | None = None
    """By default the output's suffix decides, or else the source's format."""
    rate: float | None = None
    """A higher frame rate than the film's, to be reached by repeating frames."""
    masks: Path | None = None
    """A folder for one PNG a frame, white where dirt or a scratch was repaired."""
    compare: Path | None = None
    """A video that shows the scan and the restoration side by side."""
    jobs: int | None = None
    overwrite: bool = False
    accept_tracks: Literal["none", "confident", "all"] = "none"
    """Which of the line tracks that nobody has reviewed are repaired."""
    bad_frames: Literal["stop", "skip"] = "stop"
    """On `skip`, an unreadable frame leaves a gap in a sequence, and in a video the frame before it is held."""
    checksum: Literal["xxh128", "md5", "sha256"] = "xxh128"
    scheduler: str | None = None
    """The address of a Dask scheduler whose workers do the work."""

    def __post_init__(self) -> None:
        for field in fields(self):
            choices, value = get_args(field.type), getattr(self, field.name)
            if get_origin(field.type) is Literal and value not in choices:
                raise ReelmendError(f"{field.name} must be one of {', '.join(choices)}, not {value!r}.")


@dataclass(frozen=True, kw_only=True)
class ExportResult:
    output: Path
    frames: int
    """How many the output holds of those asked for, the resumed ones included."""
    resumed: int = 0
    """How many an earlier run had already made."""
    repairs: int = 0
    changed_share: float = 0.0
    """The mean share of a frame's pixels that changed, from 0 to 1."""
    pending_tracks: int = 0
    """Line tracks that wait for review, and so were not repaired."""
    report: Path | None = None
    """The HTML page. The JSON file has the same stem."""
    left_behind: tuple[str, ...] = ()
    """What the source holds and the output does not, each as a phrase. One of the warnings lists them."""
    warnings: tuple[str, ...] = ()
    """Plain sentences for the operator."""

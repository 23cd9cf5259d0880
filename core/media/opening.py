"""Opens whatever a user names as a source."""

import os
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media import listing
from reelmend.core.media.atomic import cause_of
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.settings import SourceSettings
from reelmend.core.media.source import Source


def open_source(path: str | os.PathLike[str], settings: SourceSettings | None = None) -> Source:
    """Opens a folder of frames, any one frame of a sequence, a `%06d` or `####` pattern, a still or a video.

    Only local files are read: a path is never taken for an address.
    """
    try:
        return _open(Path(path), settings or SourceSettings())
    except OSError as error:
        raise ReelmendError(f"{path} could not be opened: {cause_of(error)}.") from error


def _open(path: Path, settings: SourceSettings) -> Source:
    if path.is_dir():
        return SequenceSource(path, listing.list_folder(path), settings)
    if not path.exists():
        if frames := listing.list_pattern(path):
            return SequenceSource(path, frames, settings)
        raise ReelmendError(f"{path} does not exist.")
    if not path.is_file():
        raise ReelmendError(f"{path} is not an ordinary file or folder.")
    if listing.is_still(path.name):
        return SequenceSource(path, listing.list_around(path), settings)
    from reelmend.core.media.video.source import VideoSource  # PyAV is slow to load

    return VideoSource(path, settings)

"""Checks the order of a sequence's numbers against what its files say of themselves."""

import io
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.stills import jpeg
from reelmend.core.media.stills.dpx_header import place_in_reel
from reelmend.core.media.stills.formats import format_of
from reelmend.core.media.stills.tiff_tags import time_taken

_MOST_CHECKED = 500
"""Files, spread over the reel, so that a long one still opens at once."""
_TRIES = 3
"""If this many say nothing of their place, the rest will not."""
_HEAD_BYTES = 2**16 + 2**10
"""Enough for the largest block of Exif."""
_LAST_HOUR, _FIRST_HOUR = 23_00_00_00, 1_00_00_00


def spread(count: int, most: int) -> list[int]:
    """Up to `most` indexes, evenly from the first to the last."""
    return sorted({place * (count - 1) // max(1, most - 1) for place in range(most)})


def disorder(folder: Path, names: Sequence[str]) -> tuple[str, ...]:
    """A warning, if timecodes, frame positions or a camera's clock run against the numbers."""
    evidence: dict[str, list[tuple[str, int]]] = {}
    for tried, index in enumerate(spread(len(names), _MOST_CHECKED) if len(names) > 1 else ()):
        if tried == _TRIES and not evidence:
            break
        for kind, value in _place_of(folder / names[index]).items():
            evidence.setdefault(kind, []).append((names[index], value))
    for kind, values in evidence.items():
        for (name, value), (following, later) in itertools.pairwise(values):
            midnight = kind == "timecodes" and value >= _LAST_HOUR and later < _FIRST_HOUR
            if later < value and not midnight:
                return (
                    f"The {kind} in {folder} put {following} before {name}; the frames are taken in the order of their"
                    " numbers, so check that it is right.",
                )
    return ()


def _place_of(path: Path) -> dict[str, int]:
    try:
        if not path.is_file():
            return {}
        with path.open("rb") as file:
            head, taken = file.read(_HEAD_BYTES), None
            match format_of(head):
                case "dpx":
                    return place_in_reel(head)
                case "exr":
                    from reelmend.core.media.stills import exr  # slow to load

                    timecode = exr.glance(path)[2]
                    return {"timecodes": int(re.sub("[:;]", "", timecode))} if timecode else {}
                case "tiff":
                    taken = time_taken(file, path.stat().st_size)
                case "jpeg":
                    taken = time_taken(io.BytesIO(exif := jpeg.exif_of(head)), len(exif))
    except (OSError, ReelmendError):  # named when the frame is read
        return {}
    return {"camera's times": taken} if taken else {}

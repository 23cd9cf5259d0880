"""Where each of several reels goes when they are restored into one folder."""

import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from reelmend.core.export.job import format_named
from reelmend.core.export.options import VIDEO_FORMATS
from reelmend.core.media.listing import STILL_SUFFIXES


def outputs_for(sources: Iterable[Path], folder: Path, format: str | None) -> list[Path]:
    """Each is named after its source. Alike names are numbered in the order given, so the same list resumes."""
    taken: set[str] = set()
    outputs = []
    for stem in map(_name_of, sources):
        names = itertools.chain([stem], (f"{stem}-{count}" for count in itertools.count(2)))
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        outputs.append(folder / (name + VIDEO_FORMATS.get(format_named(format) or "", "")))
    return outputs


def _name_of(source: Path) -> str:
    source = Path(os.path.abspath(source))  # noqa: PTH100  (a link keeps the name that it was given by)
    if source.is_dir():
        # A folder called reel.mov would be taken for a video.
        return source.name.replace(".", "-") or "reel"
    stem = source.stem
    if source.suffix.lower() in STILL_SUFFIXES:
        stem = re.sub(r"[._ -]*(%0?\d*d|#+|\d{3,})$", "", stem) or source.parent.name
    return stem.replace(".", "-") or "reel"

"""Opens whatever a user names as a source."""

import dataclasses
import os
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.media import listing
from reelmend.core.media.atomic import cause_of
from reelmend.core.media.brackets import BracketedSource
from reelmend.core.media.cadence.source import FilmSource, glance
from reelmend.core.media.fields import FEWEST_ROWS
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.settings import SourceSettings
from reelmend.core.media.source import Source
from reelmend.core.media.timing import exact_rate, timecode_at

_TALLEST_TRANSFER = 1088
"""Rows: HD as it is coded. Larger pictures are slow to look through, and are scans rather than transfers."""
_MANY_BLENDS = 0.14
"""Of the frames. A blended transfer has one in six or more; a coder's own smoothing gives the odd one."""
_FEW_DROPS = 0.9
"""The share of frames above which repeats, in a file with gaps, are those gaps rather than a cadence."""


def open_source(
    path: str | os.PathLike[str], settings: SourceSettings | None = None, progress: Progress | None = None
) -> Source:
    """Opens a folder of frames, any one frame of a sequence, a `%06d` or `####` pattern, a still or a video.

    Only local files are read: a path is never taken for an address.
    """
    settings = settings or SourceSettings()
    try:
        source = _open(Path(path), settings, progress or Progress())
    except OSError as error:
        raise ReelmendError(f"{path} could not be opened: {cause_of(error)}.") from error
    try:
        if settings.cadence == "film":
            if source.info.height < FEWEST_ROWS:
                raise ReelmendError(f"{path} has under {FEWEST_ROWS} rows, too few to find a cadence in.")
            source = FilmSource(source, progress)
        elif not isinstance(source, SequenceSource) and FEWEST_ROWS <= source.info.height <= _TALLEST_TRANSFER:
            _look_at_cadence(source, settings)
    except BaseException:
        source.close()
        raise
    _as_stated(source, settings)
    return source


def _look_at_cadence(source: Source, settings: SourceSettings) -> None:
    film, note = glance(source), None
    if source.info.flagged and film.rate > _FEW_DROPS * source.info.rate and "repeated" in (film.cadence or ""):
        film = dataclasses.replace(film, cadence=None)
    stated = settings.fields != "auto"
    if film.field_order and not stated:
        note = (
            "is interlaced, so it is restored field by field; if film is mixed in, --cadence film tells the two apart"
        )
    elif film.cadence and not film.field_order:
        note = f"has {film.cadence}; --cadence film recovers the film's own frames"
    elif film.blended.mean() > _MANY_BLENDS:
        note = "has frames that look like blends of two pictures; --cadence film lists them"
    elif source.info.field_order and not film.certain and not stated:
        note = "is marked as interlaced, but a short look leaves it in doubt; --cadence film looks through all of it"
    source.combed = film.certain and film.cadence is not None and not film.cadence.startswith("repeated")
    notes = (f"{source.path} {note}.",) if note else ()
    source.info = dataclasses.replace(source.info, cadence=film.cadence, warnings=(*source.info.warnings, *notes))


def _as_stated(source: Source, settings: SourceSettings) -> None:
    info = source.info
    rate = exact_rate(settings.rate) if settings.rate else info.rate
    order = info.field_order
    if settings.fields != "auto" and info.height >= FEWEST_ROWS:
        order = None if settings.fields == "progressive" else settings.fields
        source.combed = order is not None
    timecode = info.timecode and timecode_at(info.timecode, info.rate, rate)
    source.info = dataclasses.replace(info, rate=rate, speed=rate / info.rate, timecode=timecode, field_order=order)


def _open(path: Path, settings: SourceSettings, progress: Progress) -> Source:
    if settings.brackets > 1:
        if not (path.is_dir() or listing.is_still(path.name)):
            raise ReelmendError(f"source.brackets is for a folder of stills, and {path} is not one.")
        return BracketedSource(path, listing.list_exposures(path), settings)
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

    return VideoSource(path, settings, progress)

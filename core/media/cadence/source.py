"""The film's own frames as a source, and the quick look that tells whether a video needs it."""

import contextlib
import copy
import dataclasses
import os
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.media import fields
from reelmend.core.media.atomic import replacing
from reelmend.core.media.cadence.measure import MEASURES, measure
from reelmend.core.media.cadence.recovery import MISSING, Film, recover
from reelmend.core.media.checksum import checksum_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import Source, listed
from reelmend.core.media.timing import timecode_at

_GLANCE_FRAMES = 27
"""A whole cycle of the longest usual pattern, which repeats one frame in 25."""
_GLANCE_PLACES = 0.5, 0.25, 0.75
"""Where in the reel to look, until one place leaves no doubt."""
_WORTH_KEEPING = 240
"""Frames. A shorter reel is measured again rather than remembered."""


class FilmSource(Source):
    """Frames are numbered in turn from the scan's first number."""

    def __init__(self, scan: Source, progress: Progress | None = None) -> None:
        self._scan, self.path = scan, scan.path
        film = recover(_measures(scan, progress), scan.info.rate)
        self._fields, self._interlaced = film.fields, film.interlaced
        self._origins: list[int] = np.where(film.fields == MISSING, len(scan), film.fields).min(axis=1).tolist()
        self.numbers = scan.numbers[: len(film.fields)]
        held = np.append(False, (np.diff(film.fields, axis=0) == 0).all(axis=1))
        held |= np.isin(self._origins, scan.info.flagged.get("held", ()))
        flags = {
            "blended": film.blended,
            "one field": (film.fields == MISSING).any(axis=1),
            "interlaced": film.interlaced & (film.field_order is None),
            "held": held,
        }
        self.combed = True if film.field_order else None
        info = scan.info
        self.info = dataclasses.replace(
            info,
            frames=len(film.fields),
            rate=film.rate,
            timecode=info.timecode and timecode_at(info.timecode, info.rate, film.rate),
            field_order=film.field_order if film.certain else info.field_order,
            cadence=film.cadence,
            flagged={name: tuple(np.flatnonzero(where).tolist()) for name, where in flags.items() if where.any()},
        )
        self.info = dataclasses.replace(self.info, warnings=(*info.warnings, *self._notes(film)))

    @property
    def scan(self) -> Source:
        return self._scan

    @property
    def origins(self) -> Sequence[int]:
        return self._origins

    def is_as_scanned(self, index: int) -> bool:
        return bool(self._fields[index, 0] == self._fields[index, 1])

    def in_fields(self, index: int) -> bool:
        return bool(self._interlaced[index]) if self.combed is None else self.combed

    def alike(self, other: Source) -> Source:
        if len(other) != len(self._scan):
            return other
        film = copy.copy(self)
        film._scan, film.path, film.info = other, other.path, dataclasses.replace(other.info, frames=len(self))
        return film

    def read(self, index: int) -> Frame:
        top, bottom = self._fields[index].tolist()
        if top == bottom:
            return self._scan.read(top)
        if MISSING in (top, bottom):
            return fields.from_one_field(self._scan.read(max(top, bottom)), int(top == MISSING))
        frames = {each: self._scan.read(each) for each in sorted((top, bottom))}
        return fields.woven(fields.field_of(frames[top], 0), fields.field_of(frames[bottom], 1))

    def files(self) -> Iterator[Path]:
        return self._scan.files()

    def close(self) -> None:
        self._scan.close()

    def _notes(self, film: Film) -> Iterator[str]:
        if film.field_order:
            yield (
                f"{self.path} is true interlaced video, {film.field_order} field first, so it is restored field by"
                " field and stays interlaced."
            )
        elif film.cadence:
            yield (
                f"{self.path} has {film.cadence}: its {len(self._scan):,} frames give {len(self):,} of film,"
                f" at {float(film.rate):.5g} a second."
            )
        elif self.info.field_order:
            yield f"{self.path} is marked as interlaced and does not plainly show film, so it stays as it is."
        else:
            yield f"{self.path} shows no pull-down and no regular repeats, so its frames are taken as they are."
        if film.left_out:
            yield f"To stay in time at that rate, {film.left_out:,} of its pictures are left out, at edits or in video."
        for flag, text in (
            ("blended", "Blended from two pictures, which cannot be undone"),
            ("one field", "Rebuilt from the one field that an edit left"),
            ("interlaced", "Interlaced video, restored field by field"),
            ("held", "Held to stay in time"),
        ):
            if frames := self.info.flagged.get(flag):
                yield f"{text}: {listed(self.numbers, frames)}."


def glance(scan: Source) -> Film:
    """What a second or so of the reel shows."""
    starts = dict.fromkeys(max(0, int(place * (len(scan) - _GLANCE_FRAMES))) for place in _GLANCE_PLACES)
    for start in starts:
        film = recover(measure(scan, range(len(scan))[start : start + _GLANCE_FRAMES]), scan.info.rate)
        if film.certain:
            break
    return film


def _measures(scan: Source, progress: Progress | None) -> Array:
    """They are kept in the user's cache, since every export and each share of a farm's work opens the source anew."""
    if len(scan) < _WORTH_KEEPING:
        return measure(scan, range(len(scan)), progress)
    import platformdirs

    stamps = [repr((version("reelmend"), MEASURES, len(scan), scan.info.layout)).encode()]
    for path in scan.files():
        with contextlib.suppress(OSError):
            status = path.stat()
            stamps.append(os.fsencode(f"{path.resolve()}/{status.st_size}/{status.st_mtime_ns}"))
    kept = platformdirs.user_cache_path("reelmend", appauthor=False) / "cadence" / f"{checksum_of(stamps)}.measures"
    with contextlib.suppress(OSError):
        if kept.stat().st_size == len(scan) * MEASURES.itemsize:
            return np.fromfile(kept, MEASURES)
    measures = measure(scan, range(len(scan)), progress)
    with contextlib.suppress(OSError, ReelmendError):  # without a cache it only takes longer
        kept.parent.mkdir(parents=True, exist_ok=True)
        with replacing(kept, kept.parent) as part:
            measures.tofile(part)
    return measures

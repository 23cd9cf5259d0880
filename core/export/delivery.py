"""What a video output is to say and hold, from what its source does."""

import dataclasses
import math
from fractions import Fraction
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.export.job import Job
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import Source
from reelmend.core.media.turning import Turn
from reelmend.core.media.video.coding import Coding
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.excerpt import Excerpt
from reelmend.core.media.video.probe import UNSPECIFIED, UPRIGHT, Contents, Track
from reelmend.core.media.video.sink import Delivery
from reelmend.core.media.video.source import MATRICES, VideoSource

_RGB, _BT709 = 0, 1
_SHORTEST_LEAD = Fraction(1, 10)
"""Seconds of sound before the first picture. Less than this is only the way that its packets fell."""


def contents_of(source: Source) -> Contents:
    """What the source holds, with the sound that was chosen for it."""
    scan, sound = source.scan, source.info.sound
    contents = scan.contents if isinstance(scan, VideoSource) else Contents()
    contents = dataclasses.replace(contents, field_order=source.info.field_order, timecode=source.info.timecode)
    if sound is None or _has_own_sound(source):
        return contents
    with open_container(sound) as container:
        sounds = tuple(map(Track.of, container.streams.audio))
    if not sounds:
        raise ReelmendError(f"{sound} holds no sound.")
    return dataclasses.replace(contents, sounds=sounds)


def delivery_of(source: Source, job: Job, format: str, sample: Frame, turn: Turn | None) -> Delivery:
    """`sample` is a frame as it will be written, which `turn` has been applied to."""
    aspect, contents = job.pixel_aspect(source), contents_of(source)
    order = None if turn and turn.transposes else contents.field_order
    if order and turn and turn.flips and sample.height % 2 == 0:
        order = "bottom" if order == "top" else "top"
    coding = Coding.of(format, sample, interlaced=order is not None)
    guess = _BT709 if coding.layout.transfer == "display" and format != "ffv1" else UNSPECIFIED
    if not isinstance(source.scan, VideoSource):
        contents = dataclasses.replace(contents, primaries=guess, transfer=guess)
    contents = dataclasses.replace(
        contents,
        colourspace=_colourspace(contents.colourspace, sample, coding, job),
        chroma_location=_chroma_location(contents.chroma_location, sample, coding, turn),
        field_order=order if coding.interlaced else None,
        turn=UPRIGHT if turn else contents.turn,
        timecode=job.timecode(source, job.places(job.frames.start).start),
    )
    sound, extras, lead = _excerpts(source, job)
    return Delivery(
        coding=coding,
        rate=job.rate,
        pixel_aspect=1 / aspect if turn and turn.transposes else aspect,
        contents=contents,
        sound=sound,
        extras=extras,
        lead=lead,
    )


def sound_excerpt(source: Source, job: Job) -> Excerpt | None:
    """The sound of just the job's frames, with none before the first."""
    sound, _, lead = _excerpts(source, job)
    return sound and dataclasses.replace(
        sound, skip=sound.skip + lead / job.rate * sound.speed, length=job.length / job.rate
    )


def _has_own_sound(source: Source) -> bool:
    sound = source.info.sound
    return isinstance(source.scan, VideoSource) and sound is not None and _same_file(sound, source.path)


def _same_file(first: Path, second: Path) -> bool:
    return first == second or (first.exists() and first.samefile(second))


def _colourspace(stated: int, sample: Frame, coding: Coding, job: Job) -> int:
    layout = coding.layout
    if layout.model != "yuv":
        return _RGB if layout.model == "rgb" else UNSPECIFIED
    believed = job.project.chosen("source").settings.matrix == "auto" and stated not in (_RGB, UNSPECIFIED, 3)
    if sample.layout.model == "yuv" and (believed or MATRICES.get(stated) == layout.matrix):
        return stated
    return next(number for number, matrix in MATRICES.items() if matrix == layout.matrix)


def _chroma_location(stated: str | None, sample: Frame, coding: Coding, turn: Turn | None) -> str | None:
    """Chroma that is shrunk here is averaged, and so lies in the middle. Otherwise it stays where it was."""
    if coding.subsampling == (1, 1):
        return None
    if sample.subsampling[0] < coding.subsampling[0]:
        return "center"
    if turn and stated != "center":
        return stated if stated == "left" and not (turn.transposes or turn.mirrors) else None
    if stated and sample.subsampling[1] < coding.subsampling[1]:
        return "left" if "left" in stated else "center"
    return stated


def _excerpts(source: Source, job: Job) -> tuple[Excerpt | None, Excerpt | None, int]:
    """The sound, the video's other tracks, and the frames' worth of sound that comes before the first picture."""
    info, scan, settings = source.info, source.scan, job.project.chosen("source").settings
    own, whole = _has_own_sound(source), len(job.frames) == len(source)
    follows = settings.sound_speed == "follow" or (own and settings.sound_speed == "auto")
    speed = info.speed if follows else Fraction(1)
    shift = settings.sound_frames / info.rate + Fraction(settings.sound_seconds).limit_denominator(10**6)
    skip, length = job.places(job.frames.start).start / job.rate, job.length / job.rate
    chosen = Excerpt(info.sound, None, (skip - shift) * speed, length, speed) if info.sound else None
    if not isinstance(scan, VideoSource):
        return chosen, None, 0
    start, joins, lead = scan.times.start, scan.times.joins, 0
    as_it_was = whole and not shift and speed == info.speed
    if own and as_it_was and scan.sound_start is not None and start - scan.sound_start > _SHORTEST_LEAD:
        lead = math.ceil((start - scan.sound_start) / speed * job.rate)
        skip = -lead / job.rate
    if own:
        chosen = Excerpt(scan.path, start, (skip - shift) * speed, None if as_it_was else length, speed, joins)
    return chosen, Excerpt(scan.path, start, skip * info.speed, None if whole else length, info.speed, joins), lead

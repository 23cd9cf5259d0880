"""Names what a source holds and its output does not. A video is probed once it is written, so nothing is assumed."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import av
from av.stream import Disposition

from reelmend.core.export.delivery import contents_of
from reelmend.core.export.job import Job
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import Source
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.index import picture_stream
from reelmend.core.media.video.probe import UNSPECIFIED, UPRIGHT, Contents, Track, probe
from reelmend.core.media.video.sink import Delivery
from reelmend.core.media.video.source import VideoSource

_SRGB_PRIMARIES, _DISPLAY_CURVES = (1, UNSPECIFIED), (1, UNSPECIFIED, 6, 13)
"""What stills are taken to have without being told."""
_UNHEARD = 0.5
"""Seconds. A sound file that outlasts the picture by less is only cut loosely."""


def from_video(source: Source, job: Job, sample: Frame, delivery: Delivery, file: Path) -> list[str]:
    """Phrases such as "the reel name". `file` is the finished output."""
    with open_container(file) as container:
        stream = picture_stream(container, file)
        got = probe(container, stream, next(container.decode(stream)))
    had, wanted, coding = contents_of(source), delivery.contents, delivery.coding
    lost = {
        f"the {sample.layout.bits}-bit depth": not sample.header and sample.layout.bits > coding.layout.bits,
        "some of the chroma's resolution": sample.layout.model == "yuv"
        and any(new > old for old, new in zip(sample.subsampling, coding.subsampling, strict=True)),
        "the full range of levels": sample.layout.model == "yuv"
        and sample.layout.full_range > coding.layout.full_range,
        "the colour matrix's tag": coding.layout.model == "yuv" and got.colourspace != wanted.colourspace,
        "the colour primaries": had.primaries not in (UNSPECIFIED, got.primaries),
        "the transfer curve": had.transfer not in (UNSPECIFIED, got.transfer),
        "the chroma location": had.chroma_location not in (None, got.chroma_location) and coding.subsampling != (1, 1),
        "the field order": bool(had.field_order) and (not got.field_order or got.field_order != wanted.field_order),
        "the display matrix": got.turn != wanted.turn or _unread_by_older_players(job, wanted),
        "the timecode": bool(had.timecode) and not got.timecode,
        "the reel name": had.reel_name not in (None, got.reel_name),
        "the chapters": bool(had.chapters) and not got.chapters and len(job.frames) == len(source),
        "the chapters' titles": any(each.tags for each in had.chapters) and any(not each.tags for each in got.chapters),
        "the attachments": bool(set(had.attachments) - set(got.attachments)),
    }
    return [
        *(words for words, is_lost in lost.items() if is_lost),
        *sorted(had.extras - got.extras),
        *_tags("the file's", had.tags.keys() - got.tags.keys()),
        *_tags("the picture's", had.picture.tags.keys() - got.picture.tags.keys()),
        *_tracks("sound", had.sounds, got.sounds),
        *_tracks("subtitle", had.subtitles, got.subtitles),
        *_other_sound(source, job, delivery),
    ]


def from_frames(source: Source, job: Job) -> list[str]:
    """For stills, which hold little of this."""
    had = source.scan.contents if isinstance(source.scan, VideoSource) else Contents()
    lost = {
        "the sound": source.info.sound is not None,
        "the subtitles": bool(had.subtitles),
        "the chapters": bool(had.chapters),
        "the attachments": bool(had.attachments),
        "the timecode": bool(had.timecode) and job.format not in ("dpx", "exr"),
        "the reel name": bool(had.reel_name),
        "the field order": bool(source.info.field_order),
        "the display matrix": had.turn != UPRIGHT and not job.turn,
        "the colour primaries": had.primaries not in _SRGB_PRIMARIES,
        "the transfer curve": had.transfer not in _DISPLAY_CURVES,
    }
    return [
        *(words for words, is_lost in lost.items() if is_lost),
        *sorted(had.extras),
        *_tags("the file's", set(had.tags)),
    ]


def _unread_by_older_players(job: Job, wanted: Contents) -> bool:
    return wanted.turn != UPRIGHT and job.output.suffix.lower() == ".mkv"


def _tags(whose: str, keys: set[str]) -> Iterator[str]:
    if keys:
        yield f"{whose} {' and '.join(sorted(keys))} tag{'s' * (len(keys) > 1)}"


def _tracks(kind: str, had: Sequence[Track], got: Sequence[Track]) -> Iterator[str]:
    if len(got) < len(had):
        yield f"the {kind} tracks" if not got else f"{len(had) - len(got)} of the {len(had)} {kind} tracks"
        return
    for number, (old, new) in enumerate(zip(had, got, strict=False), 1):
        whose = f"{kind} track {number}'s"
        if old.codec != new.codec and not (new.codec or "").startswith("pcm"):
            yield f"{whose} {'original coding (it is now AAC)' if kind == 'sound' else 'styling'}"
        if (old.channels, old.rate) != (new.channels, new.rate):
            yield (
                f"{whose} {old.channels} channels"
                if old.channels != new.channels
                else f"{whose} rate of {old.rate:,} Hz"
            )
        if flags := [
            str(flag.name).replace("_", " ") for flag in Disposition if old.disposition & ~new.disposition & flag
        ]:
            yield f"{whose} {' and '.join(flags)} flag"
        yield from _tags(whose, old.tags.keys() - new.tags.keys())


def _other_sound(source: Source, job: Job, delivery: Delivery) -> Iterator[str]:
    sound, scan = delivery.sound, source.scan
    if sound is None or sound.start is not None:
        return
    if isinstance(scan, VideoSource) and scan.contents.sounds:
        yield "the video's own sound"
    with open_container(sound.path) as container:
        spare = (container.duration or 0) / av.time_base - sound.skip - (sound.length or 0) * sound.speed
    if spare > _UNHEARD and job.frames.stop == len(source):
        yield f"the last {float(spare):.1f} s of {sound.path.name}, which outlast the picture"

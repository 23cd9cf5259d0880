"""Works out a frame's grade, from its settings and from pictures spread over the reel or the shot."""

import bisect
import contextlib
import dataclasses
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.base.settings import colour_levels
from reelmend.core.context import Context
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.media.stills.formats import read_still
from reelmend.core.media.tone import Tone
from reelmend.core.steps.colour.cube import read_cube
from reelmend.core.steps.colour.evidence import Evidence, evidence_of
from reelmend.core.steps.colour.fading import Fading, fading_of
from reelmend.core.steps.colour.grade import Curves, Grade, by_hand, by_points, matching, through, weakened
from reelmend.core.steps.colour.negative import Inversion, base_of, inversion_of
from reelmend.core.steps.colour.settings import ColourSettings
from reelmend.core.steps.colour.shown import Scale

MOST_SAMPLES, FEWEST_SAMPLES, FRAMES_A_SAMPLE = 32, 5, 24
"""Pictures that are looked at: about one a second, since a shot lasts several."""
_GREY = 0.025
"""The share of its brightness by which the channels of black and white film differ at most."""
_MOST_COLOUR_SHARE = 0.25
"""With no more of its pictures seeming to have colour than this, a reel is black and white."""


def scale_of(context: Context) -> Scale:
    return Scale.of(context.reel.source.info.layout, context.reel.survey.tone)


def grade_of(context: Context, settings: ColourSettings, *, matched: bool = True) -> Grade:
    frames = context.span(context.index) if settings.restore == "shot" else range(len(context.reel))
    inverting: list[Curves] = [_inversion(context, settings, frames).positive] if settings.negative else []
    correcting: list[Curves] = []
    if settings.restore != "off" and not settings.negative and not (fading := _fading(context, frames)).is_none:
        share = _colourfulness(context)
        correcting += [fading.restored] if share == 1 else [weakened([fading.restored], share)] if share else []
    correcting += by_points(settings, inverting + correcting)
    if matched and (reference := _reference(context, settings)) is not None:
        own = _thumbnails(context, context.span(context.index), _inner(context))
        correcting.append(matching(through(inverting + correcting, np.reshape(own, (-1, 3))), reference))
    if correcting and settings.strength != 100:
        correcting = [weakened(correcting, settings.strength / 100)] if settings.strength else []
    untinted = settings.tint == "remove" and _is_monochrome(context, context.span(context.index))
    lut = settings.lut
    cube = context.reel.cache.get(("LUT", _stamp(lut)), lambda: read_cube(lut)) if lut else None
    curves = (*inverting, *correcting, *by_hand(settings))
    return Grade(scale_of(context), curves, 0 if untinted else settings.saturation / 100, cube)


def what_else_counts(context: Context) -> Hashable:
    """Beside the frame's own settings."""
    settings: ColourSettings = context.chosen_at(context.index).settings
    matches = settings.reference or settings.reference_frame is not None
    span = context.span(context.index) if matches or settings.restore == "shot" or settings.tint == "remove" else None
    other = (
        None if settings.reference_frame is None else context.chosen_at(_index_of(context, settings.reference_frame))
    )
    return span, other, tuple(_stamp(path) for path in (settings.lut, settings.reference) if path)


def inner_of(area: Box, whole: Box) -> Box:
    """Short of its edges, where an unnoticed sliver of frame line or lamp would pass for the blacks or the whites."""
    share = 0.08 if area == whole else 0.02
    across, down = round(share * area.width), round(share * area.height)
    return Box(area.left + across, area.top + down, area.right - across, area.bottom - down)


def _whole(context: Context) -> Box:
    return Box(0, 0, context.reel.source.info.width, context.reel.source.info.height)


def _inner(context: Context) -> Box:
    return inner_of(context.area, _whole(context))


def _thumbnails(context: Context, frames: range, box: Box) -> list[Array]:
    count = min(len(frames), max(FEWEST_SAMPLES, min(MOST_SAMPLES, len(frames) // FRAMES_A_SAMPLE)))
    thumbnails = []
    for place in range(count):
        context.progress.check()
        with contextlib.suppress(UnreadableFrame):
            thumbnails.append(_thumbnail(context, frames[(2 * place + 1) * len(frames) // (2 * count)], box))
    return thumbnails or [_thumbnail(context, context.index, box)]


def _thumbnail(context: Context, index: int, box: Box) -> Array:
    """Read past the cache, where the reel's samples would push out the frames being worked on."""
    reel = context.reel
    return reel.cache.get(("colours", index, box), lambda: scale_of(context).thumbnail(reel.source.read(index), box))


def _evidence(context: Context, frames: range) -> list[Evidence]:
    def measure() -> list[Evidence]:
        return list(filter(None, map(evidence_of, _thumbnails(context, frames, _inner(context)))))

    return context.reel.cache.get(("dyes", frames, context.area), measure)


def _is_monochrome(context: Context, frames: range) -> bool:
    pictures = _evidence(context, frames)
    return sum(not each.monochrome for each in pictures) <= _MOST_COLOUR_SHARE * len(pictures)


def _fading(context: Context, frames: range) -> Fading:
    def measure() -> Fading:
        coloured = [each for each in _evidence(context, frames) if not each.monochrome]
        return fading_of([] if _is_monochrome(context, frames) else coloured)

    return context.reel.cache.get(("fading", frames, context.area), measure)


def _colourfulness(context: Context) -> float:
    """From 0, for black and white film spliced in, to 1. Faded film is never grey all over, even in the dark."""
    picture = context.reel.picture(context.index)
    shown = scale_of(context).thumbnail(picture.frame, inner_of(context.area, picture.box), averaged=1)
    return float(np.clip(np.ptp(shown, axis=2).mean() / (_GREY * shown.mean() + 1e-6) - 1, 0, 1))


def _inversion(context: Context, settings: ColourSettings, frames: range) -> Inversion:
    def measure() -> Inversion:
        pictures = _thumbnails(context, frames, _inner(context))
        if settings.base:
            base = (np.array(colour_levels(settings.base)) / 255).clip(0.02)
        else:
            base = base_of(_thumbnails(context, frames, _whole(context)), pictures)
        return inversion_of(pictures, base, balanced=settings.restore != "off")

    return context.reel.cache.get(("inversion", frames, context.area, settings.base, settings.restore), measure)


def _reference(context: Context, settings: ColourSettings) -> Array | None:
    """Its colours, as shown. A frame that is itself matched to something counts as it is without that."""
    if path := settings.reference:

        def read() -> Array:
            frame = read_still(path)
            return (
                Scale.of(frame.layout, Tone.nominal(frame.layout))
                .thumbnail(frame, inner_of(frame.box, frame.box))
                .reshape(-1, 3)
            )

        return context.reel.cache.get(("reference", _stamp(path)), read)
    if settings.reference_frame is None:
        return None
    index, scale = _index_of(context, settings.reference_frame), scale_of(context)
    try:
        shown = _thumbnail(context, index, _inner(context)).reshape(-1, 3)
    except UnreadableFrame as error:
        raise ReelmendError(f"The frame to match cannot be read: {error}") from error
    its: ColourSettings = context.chosen_at(index).settings
    if not its.enabled:
        return shown
    there = dataclasses.replace(context, index=index)
    return scale.to_shown(grade_of(there, its, matched=False).apply(scale.to_values(shown).astype(np.float32)))


def _index_of(context: Context, number: int) -> int:
    numbers = context.reel.source.numbers
    index = bisect.bisect_left(numbers, number)
    if index == len(numbers) or numbers[index] != number:
        raise ReelmendError(f"There is no frame {number} to match; the frames are {numbers[0]} to {numbers[-1]}.")
    return index


def _stamp(path: Path) -> Hashable:
    """Changes when a colourist saves the file again."""
    with contextlib.suppress(OSError):
        return path, path.stat().st_mtime_ns
    return path

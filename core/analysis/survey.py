"""What a few frames tell about the whole reel: its picture area and the tonal range it uses."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.analysis.area import Glance, picture_area
from reelmend.core.analysis.tonal_range import flat_scan_tone, stored_tone
from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.media.tone import Tone

_PLACES = 0.1, 0.37, 0.63, 0.9
"""Where in the reel the frames are taken. The very ends are often leader or titles."""
_SMALL_WIDTH = 640
"""Pixels: enough to show perforations and frame lines, and quick at any size of scan."""
_LINE_SAMPLES = 64
"""Along each row and column. Bars are placed to the pixel across, and need little detail along."""


@dataclass(frozen=True)
class Survey:
    area: Box
    tone: Tone


def survey(source: Source) -> Survey:
    """Reads four frames, always the same ones. Where they leave doubt, the whole frame and the nominal scale stand."""
    info = source.info
    whole = Box(0, 0, info.width, info.height)
    glances = []
    for index in sorted({int(place * info.frames) for place in _PLACES}):
        try:
            glances.append(_glance(source.read(index)))
        except UnreadableFrame:
            continue
    if not glances or min(info.width, info.height) < 16:
        return Survey(whole, Tone.nominal(info.layout))
    tone = stored_tone([glance.small for glance in glances], info.layout)
    area = picture_area([Glance(*map(tone.to_levels, glance)) for glance in glances], whole)
    scale = glances[0].small.shape[1] / info.width
    inside = Box(*(round(edge * scale) for edge in area))
    return Survey(area, flat_scan_tone([glance.small[inside.slices] for glance in glances], tone))


def _glance(frame: Frame) -> Glance:
    """In code values. Only some of a large frame's pixels are looked at."""

    def reduced(width: int, height: int, samples_each: int) -> Array:
        down, across = (
            max(1, have // (samples_each * want)) for have, want in ((frame.height, height), (frame.width, width))
        )
        codes = frame.samples[::down, ::across].astype(np.float32)
        if frame.layout.floating:
            codes = np.nan_to_num(codes, posinf=0, neginf=0).clip(-1e9, 1e9)
        luma = cv2.cvtColor(codes, cv2.COLOR_RGB2GRAY) if codes.shape[2] == 3 else codes[..., 0]
        return cv2.resize(luma, (width, height), interpolation=cv2.INTER_AREA)

    scale = min(1.0, _SMALL_WIDTH / frame.width)
    return Glance(
        small=reduced(round(frame.width * scale), max(1, round(frame.height * scale)), 1),
        columns=reduced(frame.width, min(frame.height, _LINE_SAMPLES), 3).T,
        rows=reduced(min(frame.width, _LINE_SAMPLES), frame.height, 3),
    )

"""What a few frames tell about the whole reel: its picture area and the tonal range it uses."""

from dataclasses import dataclass

from reelmend.core.geometry import Box
from reelmend.core.media.source import Source
from reelmend.core.media.tone import Tone


@dataclass(frozen=True)
class Survey:
    area: Box
    tone: Tone


def survey(source: Source) -> Survey:
    return Survey(Box(0, 0, source.info.width, source.info.height), Tone.nominal(source.info.layout))

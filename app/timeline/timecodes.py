"""Between frames and the timecodes or numbers that operators read and type."""

import bisect
import re

from reelmend.core.media.source import Source
from reelmend.core.media.timing import timecode_after


def timecode_of(source: Source, index: int) -> str:
    return timecode_after(source.info.timecode or "00:00:00:00", index, source.info.rate)


def index_of(source: Source, text: str) -> int | None:
    """The frame that a typed number or timecode names, or the nearest to it."""
    text = text.strip()
    if re.fullmatch(r"-?\d{1,12}", text):
        return min(bisect.bisect_left(source.numbers, int(text)), len(source) - 1)
    if not re.fullmatch(r"\d{1,2}([:;.]\d{1,3}){1,3}", text):
        return None

    def fields(timecode: str) -> list[int]:
        return [int(part) for part in re.split("[:;.]", timecode)]

    typed = fields(text)
    wanted = fields(timecode_of(source, 0))[: 4 - len(typed)] + typed
    found = bisect.bisect_left(range(len(source)), wanted, key=lambda index: fields(timecode_of(source, index)))
    return min(found, len(source) - 1)

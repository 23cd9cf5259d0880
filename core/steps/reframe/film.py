"""A reel's film, found once from frames spread over it."""

import bisect
import contextlib
from collections.abc import Hashable, Iterator

from reelmend.core.analysis.film.finding import find_film
from reelmend.core.analysis.film.gauges import GAUGES
from reelmend.core.analysis.film.place import Film
from reelmend.core.analysis.film.sheet import Rect, Sheet
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.reel import Reel
from reelmend.core.steps.reframe.settings import ReframeSettings

_PLACES = 0.5, 0.15, 0.85, 0.33, 0.67, 0.05, 0.95, 0.24, 0.76
"""Where in the reel the frames are taken, in an order that spreads the first few too."""


def film_key(settings: ReframeSettings) -> Hashable:
    """The settings that decide which film is found."""
    return settings.gauge, settings.pattern and (settings.pattern, settings.pattern_frame)


def film_of(reel: Reel, settings: ReframeSettings) -> Film | None:
    """None if no film edge is in sight. `reel` is the scan's own."""
    if settings.gauge == "none":
        return None
    return reel.cache.get(("film", film_key(settings)), lambda: _found(reel, settings))


def sheet_of(reel: Reel, frame: Frame) -> Sheet:
    return Sheet(Picture(frame, reel.survey.tone).luma_in_bytes())


def _found(reel: Reel, settings: ReframeSettings) -> Film | None:
    gauges = [gauge for gauge in GAUGES.values() if settings.gauge in ("auto", gauge.name)]
    if settings.pattern is None:
        return find_film(_sheets(reel), gauges)
    source, sides = reel.source, (reel.source.info.width, reel.source.info.height) * 2
    index = min(bisect.bisect_left(source.numbers, settings.pattern_frame or 0), len(reel) - 1)
    box = Rect(*(share / 100 * side - 0.5 for share, side in zip(settings.pattern, sides, strict=True)))
    sheet = sheet_of(reel, source.read(index))
    film = find_film(_sheets(reel), gauges, (sheet, box)) if min(box.width, box.height) > 2 else None
    if film is None:
        raise ReelmendError(
            f"The box on frame {source.numbers[index]} of {source.path} fits the perforation of no gauge;"
            " draw it closely round one that lies beside the picture."
        )
    return film


def _sheets(reel: Reel) -> Iterator[Sheet]:
    for index in dict.fromkeys(int(place * len(reel)) for place in _PLACES):
        with contextlib.suppress(UnreadableFrame):
            yield sheet_of(reel, reel.source.read(index))

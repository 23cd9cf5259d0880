"""When each picture is shown, from timestamps that may be missing, out of order, or start again part-way."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from reelmend.core.base.arrays import Array

RESTARTING = "mpeg", "mpegts", "mpegvideo"
"""Containers whose files can be joined end to end, as a DVD's cells are, with the clock starting again in each."""
BACK, FORWARD = 0.25, 10.0
"""Seconds. In those, a longer jump of the clock is a join rather than a gap."""


@dataclass(frozen=True)
class Times:
    start: Fraction
    """Of the first picture, in seconds on the file's clock."""
    seconds: Array
    """Of each picture, from the start."""
    end: float
    joins: tuple[Fraction, ...] = ()
    """For each join, the seconds to add to the file's clock from there on."""


def times_of(stream: av.VideoStream, stamps: Array, lengths: Array, end: int = 0) -> Times:
    """From each picture's timestamp, or NaN, and its length, or 0, in the order shown and in the stream's ticks.

    `end` is where empty packets after the last picture stop.
    """
    tick, kind = Fraction(stream.time_base or 1), stream.container.format.name
    usual = 1 / float((stream.average_rate or stream.guessed_rate or 24) * tick)
    lengths = np.where(lengths > 0, lengths, usual)
    elapsed = np.cumsum(lengths) - lengths
    known = np.flatnonzero(~np.isnan(stamps))
    if len(known):
        latest = known[(np.searchsorted(known, np.arange(len(stamps)), "right") - 1).clip(0)]
        stamps = stamps[latest] + elapsed - elapsed[latest]
    else:
        stamps = elapsed + (stream.start_time or 0)
    joins = np.zeros(0)
    if kind in RESTARTING:
        jumps = np.diff(stamps) - lengths[:-1]
        joined = (jumps * float(tick) < -BACK) | (jumps * float(tick) > FORWARD)
        shifts = -np.cumsum(np.where(joined, jumps, 0))
        stamps, joins, end = stamps + np.append(0, shifts), shifts[joined], 0
    stamps = np.sort(stamps)
    if kind == "avi" and _is_whole_riff(Path(stream.container.name.removeprefix("file:"))):
        end = stream.frames  # FFmpeg passes over null frames, but the header counts them
    first = stamps[0]
    return Times(
        round(first) * tick,
        (stamps - first) * float(tick),
        (max(stamps[-1] + lengths[-1], end) - first) * float(tick),
        tuple(round(shift) * tick for shift in joins),
    )


def _is_whole_riff(path: Path) -> bool:
    size, place = path.stat().st_size, 0
    with path.open("rb") as file:
        while (head := file.read(8)).startswith(b"RIFF"):
            place = file.seek(place + 8 + int.from_bytes(head[4:], "little"))
    return 0 < place <= size

"""From the frame numbers that users see to the indexes that the engine counts in."""

import bisect

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.source import Source


def indexes_between(source: Source, first: int | None = None, last: int | None = None) -> range:
    """The frames numbered from `first` to `last`, both included. None stands for that end of the reel."""
    numbers = source.numbers
    first, last = numbers[0] if first is None else first, numbers[-1] if last is None else last
    for number in first, last:
        if not numbers[0] <= number <= numbers[-1]:
            raise ReelmendError(f"{source.path} has no frame {number}; it runs from {numbers[0]} to {numbers[-1]}.")
    if first > last:
        raise ReelmendError(f"The range of frames {first}-{last} ends before it starts.")
    indexes = range(bisect.bisect_left(numbers, first), bisect.bisect_right(numbers, last))
    if not indexes:
        wanted = f"frame {first}" if first == last else f"frames from {first} to {last}"
        raise ReelmendError(f"{source.path} has no {wanted}; its numbers step over that.")
    return indexes

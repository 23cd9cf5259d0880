"""Compares each field of a reel with those around it, in one pass."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.progress import Progress
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.media.tone import Tone

TASK = "Finding the film's frames"
MEASURES = np.dtype(
    [
        # RMS levels. Pairs are for top field first and bottom field first, or else for top and bottom.
        ("within", "f4"),
        ("across", "f4", 2),
        ("same", "f4", 2),
        # How far the combing points the same way as the change between the fields before and after the two.
        ("within_follows", "f4", 2),
        ("across_follows", "f4", 2),
        # For each field: the power of its fine detail, and the weights and the fit of that as a mix of its neighbours'.
        ("detail", "f4", 2),
        ("weights", "f4", (2, 2)),
        ("explained", "f4", 2),
    ]
)
"""A record for each frame: the combing of its two fields, that of its first with the last frame's second, and the
change in each field since the last frame."""

_MARGIN = 0.04
"""The share of each side that is left out: captions and a tape's head switch change with every field."""
_WIDEST, _TALLEST = 160, 120
"""Samples of a reduced field. Noise is mostly averaged out of them, and motion is not."""
_DOWN = np.array([1, 12, 66, 220, 495, 792, 924, 792, 495, 220, 66, 12, 1], np.float32) / 2048
"""A binomial filter that sums to 1 on either field's rows, so that both give the same picture at the same place."""
_DETAIL_ROWS, _DETAIL_COLUMNS = 160, 480
"""Of the middle of a field, where fine detail is compared."""
_BROAD_WEIGHT, _BROAD_SCALE = 3.0, 1.3
"""The second brings noise back to its own RMS."""
_UNLIKE = 255.0
"""The difference from a frame that cannot be read."""


class _Fields(NamedTuple):
    narrow: Array
    """Both, with every row."""
    reduced: tuple[Array, Array]
    detail: tuple[Array, Array]


def measure(source: Source, frames: range, progress: Progress | None = None) -> Array:
    """An array of `MEASURES`."""

    def read() -> Iterator[_Fields | None]:
        for done, index in enumerate(frames, 1):
            fields = None
            with contextlib.suppress(UnreadableFrame):
                fields = _fields_of(source.read(index))
            if progress:
                progress.report(TASK, done, len(frames))
            yield fields

    measures = np.zeros(len(frames), MEASURES)
    before = None
    for place, (now, after) in enumerate(itertools.pairwise(itertools.chain(read(), [None]))):
        _compare(measures[place], before, now, after)
        before = now
    return measures


def _fields_of(frame: Frame) -> _Fields:
    top, left = 2 * round(_MARGIN * frame.height / 2), round(_MARGIN * frame.width)
    codes = frame.samples[top : frame.height - top, left : frame.width - left, frame.samples.shape[2] // 2]
    tone = Tone.nominal(frame.layout)
    height, width = codes.shape
    first_row, first_column = max(0, height // 2 - _DETAIL_ROWS) // 2 * 2, max(0, width - _DETAIL_COLUMNS) // 2
    middle = tone.to_levels(codes[first_row:, first_column:][: 2 * _DETAIL_ROWS, :_DETAIL_COLUMNS])
    narrow = cv2.resize(tone.to_levels(codes), (min(-(-width // 4), _WIDEST), height), interpolation=cv2.INTER_AREA)

    def reduced(parity: int) -> Array:
        rows = narrow.copy()
        rows[1 - parity :: 2] = 0
        return _reduced(rows)

    def detail(parity: int) -> Array:
        field = np.ascontiguousarray(middle[parity::2])
        return cv2.subtract(field, cv2.blur(field, (5, 3)))

    return _Fields(narrow, (reduced(0), reduced(1)), (detail(0), detail(1)))


def _compare(record: Array, before: _Fields | None, now: _Fields | None, after: _Fields | None) -> None:
    record["across"] = record["same"] = _UNLIKE
    if now is None:
        return
    within = _combing(now, now)
    record["within"], record["detail"] = _rms(within), [_rms(each) ** 2 for each in now.detail]
    if before is None:
        return
    old, new = before.reduced, now.reduced
    across = -_combing(now, before), _combing(before, now)
    record["across"] = [_rms(each) for each in across]
    record["across_follows"] = [
        _follows(across[first], new[first] - old[1 - first], new[1 - first] - old[first]) for first in (0, 1)
    ]
    record["same"] = [_change(new[parity] - old[parity]) for parity in (0, 1)]
    if after is None:
        return
    record["within_follows"] = (
        _follows(within, new[1] - new[0], after.reduced[0] - old[1]),
        _follows(-within, new[0] - new[1], after.reduced[1] - old[0]),
    )
    for parity in (0, 1):
        own, others = now.detail[parity], (before.detail[parity], after.detail[parity])
        gram = np.array([[_dot(one, other) for other in others] for one in others])
        shared = np.array([_dot(own, other) for other in others])
        record["weights"][parity] = weights = np.linalg.lstsq(gram, shared, rcond=1e-4)[0]
        record["explained"][parity] = weights @ shared / max(_dot(own, own), 1e-6)


def _combing(top: _Fields, bottom: _Fields) -> Array:
    """How much brighter one frame's bottom field is than another's top field, reduced.

    A row counts only as far as it lies beyond both rows beside it, so a sharp horizontal edge is no comb.
    """
    rows = top.narrow.copy()
    rows[1::2] = bottom.narrow[1::2]
    above, below, beyond = rows[:-2], rows[2:], np.zeros_like(rows)
    beyond[1:-1] = rows[1:-1] - rows[1:-1].clip(np.minimum(above, below), np.maximum(above, below))
    beyond[::2] *= -1
    return _reduced(beyond) / 2


def _reduced(rows: Array) -> Array:
    smooth = cv2.filter2D(rows, -1, _DOWN[:, None])[::4]
    return cv2.resize(smooth, (smooth.shape[1], min(len(smooth), _TALLEST)), interpolation=cv2.INTER_AREA)


def _dot(first: Array, second: Array) -> float:
    return float(cv2.sumElems(cv2.multiply(first, second))[0])


def _rms(values: Array) -> float:
    return float(cv2.norm(values) / values.size**0.5)


def _change(difference: Array) -> float:
    """Its RMS, with broad changes counted the more, since coding noise is weakest there."""
    return math.hypot(_rms(difference), _BROAD_WEIGHT * _rms(cv2.blur(difference, (5, 5)))) / _BROAD_SCALE


def _follows(combing: Array, difference: Array, motion: Array) -> float:
    """Sharp edges drown the plain difference, and motion of one line a field leaves no comb, so either will do."""
    return max(_correlation(combing, motion), _correlation(difference, motion))


def _correlation(first: Array, second: Array) -> float:
    return _dot(first, second) / max(float(cv2.norm(first) * cv2.norm(second)), 1e-6)

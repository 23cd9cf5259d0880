"""Moves, turns and sizes an image with a Lanczos filter."""

import functools
import math

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, kernel

TAPS = 8
"""Pixels under the filter, which keeps grain about as sharp at a half-pixel move as at none."""
PHASES = 256
"""Places between two pixels that have weights: finer than any move can be measured."""
BAND = 40
"""Rows moved at a time, so that they stay in the processor's cache."""
_LEAD = TAPS // 2 - 1


@functools.lru_cache(8)
def _weights(shrink: float = 1) -> Array:
    """A row of taps for each fraction of a pixel. The filter widens as the image shrinks, or detail would alias."""
    taps = 2 * math.ceil(TAPS * shrink / 2)
    distances = (np.arange(taps) - (taps // 2 - 1) - np.arange(PHASES)[:, None] / PHASES) / shrink
    weights = np.where(
        distances == distances.round(), distances == 0, np.sinc(distances) * np.sinc(2 * distances / TAPS)
    ) * (np.abs(distances) < TAPS / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.asarray(weights, np.float32)


_WEIGHTS = _weights()


def resample(image: Array, reading: Array, size: tuple[int, int] | None = None) -> Array:
    """The (height, width, channels) image read at `reading @ (x, y, 1)`, mirrored beyond its edges.

    It takes uint8, uint16 and float32, and gives the same type back, at its own size or another width and height.
    """
    (width, height), channels = size or image.shape[1::-1], image.shape[2]
    if np.array_equal(reading[:, :2], np.eye(2)) and (height, width) == image.shape[:2]:
        return _shifted(image, *reading[:, 2])

    shrinks = [max(1.0, round(float(np.hypot(*column)), 1)) for column in reading.T[:2]]
    corners = reading @ np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
    margin = int(max(0, -corners.min(), (corners.T - image.shape[1::-1]).max()) + 2 * TAPS * max(shrinks))
    # Two passes make an affine map: along the source's rows to the right x, then down the columns to the right y.
    (a, b, c), (d, e, f) = reading + np.array([[0, 0, margin], [0, 0, margin]])
    planes = []
    for plane in cv2.split(cv2.copyMakeBorder(image, margin, margin, margin, margin, cv2.BORDER_REFLECT)):
        across = _filtered(plane.astype(np.float32), width, a - b * d / e, b / e, c - b * f / e, shrinks[0])
        down = _filtered(cv2.transpose(across), height, e, d, f, shrinks[1])
        planes.append(cv2.transpose(_stored(down, image)))
    return cv2.merge(planes).reshape(height, width, channels)


def _filtered(plane: Array, count: int, step: float, lean: float, start: float, shrink: float) -> Array:
    weights = _weights(shrink)
    along = _along_rows if shrink == 1 else _along_rows_widely
    return along(plane, count, step, lean, start - (weights.shape[1] // 2 - 1), weights)


def _shifted(image: Array, x: float, y: float) -> Array:
    (left, phase_x), (top, phase_y) = divmod(round(x * PHASES), PHASES), divmod(round(y * PHASES), PHASES)
    height, width = image.shape[:2]
    rows = np.pad(np.arange(height), abs(top) + TAPS, "symmetric")[abs(top) + TAPS + top - _LEAD :]
    before, after = max(0, _LEAD - left), max(0, left + TAPS)
    first = before + left - _LEAD
    moved = np.empty(image.shape, image.dtype)
    # OpenCV filters floats twice as fast as integers, and a band of them stays in the processor's cache.
    for row in range(0, height, BAND):
        target = moved[row : row + BAND]
        band = cv2.copyMakeBorder(
            image[rows[row : row + len(target) + TAPS - 1]], 0, 0, before, after, cv2.BORDER_REFLECT
        )
        band = cv2.sepFilter2D(band.astype(np.float32), -1, _WEIGHTS[phase_x], _WEIGHTS[phase_y], anchor=(0, 0))
        target[:] = _stored(band[: len(target), first : first + width], image).reshape(target.shape)
    return moved


@kernel
def _along_rows(plane: Array, count: int, step: float, lean: float, start: float, weights: Array) -> Array:
    """Filters `count` values from each row y, the first of eight taps lying at `start + lean * y + step * i`.

    `weights` is (256, 8): the taps for each fraction of a pixel.
    """
    moved, places = np.empty((plane.shape[0], count), np.float32), np.empty(count, np.uint64)
    source, taps = plane.ravel(), weights.ravel()
    last, eight, phases = (plane.shape[1] - 8) * 256, np.uint64(8), np.uint64(256)
    for y in range(plane.shape[0]):
        first, row = (start + lean * y) * 256 + 0.5, np.uint64(y * plane.shape[1])
        for i in range(count):
            places[i] = min(max(int(first + step * 256 * i), 0), last)
        for i in range(count):
            s, w = source[row + places[i] // phases :], taps[places[i] % phases * eight :]
            low = (s[0] * w[0] + s[1] * w[1]) + (s[2] * w[2] + s[3] * w[3])
            moved[y, i] = low + (s[4] * w[4] + s[5] * w[5]) + (s[6] * w[6] + s[7] * w[7])
    return moved


@kernel
def _along_rows_widely(plane: Array, count: int, step: float, lean: float, start: float, weights: Array) -> Array:
    """As `_along_rows`, with any even number of taps."""
    moved, taps = np.empty((plane.shape[0], count), np.float32), weights.shape[1]
    last = (plane.shape[1] - taps) * 256
    for y in range(plane.shape[0]):
        first = (start + lean * y) * 256 + 0.5
        for i in range(count):
            place = min(max(int(first + step * 256 * i), 0), last)
            s, w = plane[y, place // 256 :], weights[place % 256]
            even = odd = np.float32(0)
            for tap in range(taps // 2):
                even += s[2 * tap] * w[2 * tap]
                odd += s[2 * tap + 1] * w[2 * tap + 1]
            moved[y, i] = even + odd
    return moved


def _stored(values: Array, like: Array) -> Array:
    if like.dtype.kind == "f":
        return values
    return cv2.addWeighted(values, 1, values, 0, 0, dtype=cv2.CV_8U if like.dtype == np.uint8 else cv2.CV_16U)

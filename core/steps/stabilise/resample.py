"""Moves an image by a fraction of a pixel with a Lanczos filter."""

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


def _weights() -> Array:
    """A row of taps for each fraction of a pixel."""
    distances = np.arange(TAPS) - _LEAD - np.arange(PHASES)[:, None] / PHASES
    weights = np.where(
        distances == distances.round(), distances == 0, np.sinc(distances) * np.sinc(2 * distances / TAPS)
    )
    weights /= weights.sum(axis=1, keepdims=True)
    return np.asarray(weights, np.float32)


_WEIGHTS = _weights()


def resample(image: Array, reading: Array) -> Array:
    """The (height, width, channels) image read at `reading @ (x, y, 1)`, mirrored beyond its edges.

    It takes uint8, uint16 and float32, and gives the same type back.
    """
    if np.array_equal(reading[:, :2], np.eye(2)):
        return _shifted(image, *reading[:, 2])

    height, width, channels = image.shape
    corners = reading @ np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
    margin = int(max(0, -corners.min(), (corners - [[width], [height]]).max())) + 2 * TAPS
    # Two passes make an affine map: along the source's rows to the right x, then down the columns to the right y.
    (a, b, c), (d, e, f) = reading + np.array([[0, 0, margin], [0, 0, margin]])
    planes = []
    for plane in cv2.split(cv2.copyMakeBorder(image, margin, margin, margin, margin, cv2.BORDER_REFLECT)):
        across = _along_rows(plane.astype(np.float32), width, a - b * d / e, b / e, c - b * f / e - _LEAD, _WEIGHTS)
        down = _along_rows(cv2.transpose(across), height, e, d, f - _LEAD, _WEIGHTS)
        planes.append(cv2.transpose(_stored(down, image)))
    return cv2.merge(planes).reshape(height, width, channels)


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


def _stored(values: Array, like: Array) -> Array:
    if like.dtype.kind == "f":
        return values
    return cv2.addWeighted(values, 1, values, 0, 0, dtype=cv2.CV_8U if like.dtype == np.uint8 else cv2.CV_16U)

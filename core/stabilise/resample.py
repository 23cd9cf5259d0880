"""Moves an image by a fraction of a pixel with a Lanczos filter."""

import cv2
import numpy as np

from reelmend.core.arrays import Array, kernel

TAPS = 8
PHASES = 256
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
    for channel in range(channels):
        plane = cv2.copyMakeBorder(image[..., channel], margin, margin, margin, margin, cv2.BORDER_REFLECT)
        across = _along_rows(plane.astype(np.float32), width, a - b * d / e, b / e, c - b * f / e, _WEIGHTS)
        planes.append(cv2.transpose(_along_rows(cv2.transpose(across), height, e, d, f, _WEIGHTS)))
    moved = cv2.merge(planes).reshape(image.shape)
    if image.dtype.kind == "f":
        return moved
    return np.rint(moved, out=moved).clip(0, np.iinfo(image.dtype).max, out=moved).astype(image.dtype)


def _shifted(image: Array, x: float, y: float) -> Array:
    (left, phase_x), (top, phase_y) = divmod(round(x * PHASES), PHASES), divmod(round(y * PHASES), PHASES)
    height, width = image.shape[:2]
    moved = cv2.sepFilter2D(
        image, -1, _WEIGHTS[phase_x], _WEIGHTS[phase_y], anchor=(_LEAD, _LEAD), borderType=cv2.BORDER_REFLECT
    )
    if left or top:
        moved = cv2.copyMakeBorder(moved, max(0, -top), max(0, top), max(0, -left), max(0, left), cv2.BORDER_REFLECT)
    return np.ascontiguousarray(moved[max(0, top) :, max(0, left) :][:height, :width]).reshape(image.shape)


@kernel
def _along_rows(plane: Array, count: int, step: float, lean: float, start: float, weights: Array) -> Array:
    """Reads `count` values from each row y, at `start + lean * y + step * i`."""
    moved = np.empty((plane.shape[0], count), np.float32)
    source, taps = plane.ravel(), weights.ravel()
    last, eight, phases = (plane.shape[1] - TAPS) * PHASES, np.uint64(TAPS), np.uint64(PHASES)
    places = np.empty(count, np.uint64)
    for y in range(plane.shape[0]):
        first, row = (start + lean * y - _LEAD) * PHASES + 0.5, np.uint64(y * plane.shape[1])
        for i in range(count):
            places[i] = min(max(np.int32(first + step * PHASES * i), 0), last)
        for i in range(count):
            s, w = source[row + places[i] // phases :], taps[places[i] % phases * eight :]
            low = (s[0] * w[0] + s[1] * w[1]) + (s[2] * w[2] + s[3] * w[3])
            moved[y, i] = low + (s[4] * w[4] + s[5] * w[5]) + (s[6] * w[6] + s[7] * w[7])
    return moved

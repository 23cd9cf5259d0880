"""A stack as the network sees it. Training and restoring both go through here."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Whole, inner_kernel, kernel
from reelmend.core.base.geometry import Box
from reelmend.core.steps.dirt.auto.finding.stack import OWN, SEEN, SMOOTHED, UNREST_UNIT, Stack

PLANES = 20
"""Luma; two of colour less the median filter's; the luma's difference from each neighbour; the median difference in
luma and colour; the difference in colour from the nearest two; that in luma from the median filter; stillness; unrest;
what is missing; how far the luma lies beyond both the nearest two, and beyond all that they hold close by; their
disagreement; and its contrast. Given the ground's own colour, the network takes scratches in a blue sky for ripples."""
SLACK, GROUND = 5, 9
"""The sides, in pixels, of what counts as close by, and of the ground that contrast is measured against."""
_QUARTERS = 4
_ZERO = 512 * _QUARTERS
_SQUEEZED = (np.arcsinh((np.arange(2 * _ZERO + 1) - _ZERO) / _QUARTERS / 6) / 1.5).astype(np.float32)
"""By a difference in quarter levels: nearly straight up to the size of grain, and logarithmic beyond."""
_UNREST = (np.log1p(np.arange(256) / UNREST_UNIT) / 1.5).astype(np.float32)


def planes_of(stack: Stack, box: Box) -> Array:
    """float32 (height, width, PLANES). The box may reach past the stack, whose edge pixels then stand in."""
    planes = np.empty((box.height, box.width, PLANES), np.float32)
    lumas = np.empty((3, box.height, box.width), np.uint8)
    _fill(planes, lumas, stack.layers, stack.stillness, stack.unrest, stack.one_sided, *box[:2], _SQUEEZED, _UNREST)
    own, first, second = (cv2.GaussianBlur(each, (3, 3), 0) for each in lumas)
    close, ground = np.ones((SLACK, SLACK), np.uint8), cv2.blur(lumas[0], (GROUND, GROUND))
    low, high = cv2.erode(cv2.min(first, second), close), cv2.dilate(cv2.max(first, second), close)
    _finish(planes, lumas[0], own, low, high, cv2.absdiff(first, second), ground, _SQUEEZED)
    return planes


@inner_kernel
def _opponents(layers: Array, layer: int, y: Whole, x: Whole) -> tuple[Whole, Whole, Whole]:
    """Luma, red less green and blue less green, in quarter levels."""
    red, green, blue = (
        np.int32(layers[layer, y, x, 0]),
        np.int32(layers[layer, y, x, 1]),
        np.int32(layers[layer, y, x, 2]),
    )
    return red + 2 * green + blue, 2 * (red - green), 2 * (blue - green)


@inner_kernel
def _middle(a: int, b: int, c: int, d: int) -> int:
    return (max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))) >> 1


@kernel
def _fill(
    planes: Array,
    lumas: Array,
    layers: Array,
    stillness: Array,
    unrest: Array,
    one_sided: bool,
    left: int,
    top: int,
    squeezed: Array,
    unrests: Array,
) -> None:
    for row in range(planes.shape[0]):
        y = np.uint64(min(max(top + row, 0), stillness.shape[0] - 1))
        for column in range(planes.shape[1]):
            x = np.uint64(min(max(left + column, 0), stillness.shape[1] - 1))
            own, smoothed = _opponents(layers, OWN, y, x), _opponents(layers, SMOOTHED, y, x)
            has_a, has_b = layers[1, y, x, 3] == SEEN, layers[2, y, x, 3] == SEEN
            has_c, has_d = layers[3, y, x, 3] == SEEN, layers[4, y, x, 3] == SEEN
            # The nearest neighbour that shows this place stands in for those that do not.
            spare = 1 if has_a else 2 if has_b else 3 if has_c else 4 if has_d else SMOOTHED
            a, b = _opponents(layers, spare, y, x), _opponents(layers, 2 if has_b else spare, y, x)
            c = _opponents(layers, 3 if has_c else spare, y, x)
            d = _opponents(layers, 4 if has_d else 2 if has_b else spare, y, x)
            luma = own[0] + _ZERO
            planes[row, column, 0] = np.float32(own[0] - 480) * np.float32(1 / 256)
            planes[row, column, 1] = np.float32(own[1] - smoothed[1]) * np.float32(1 / 128)
            planes[row, column, 2] = np.float32(own[2] - smoothed[2]) * np.float32(1 / 128)
            planes[row, column, 3] = squeezed[np.uint64(luma - a[0])]
            planes[row, column, 4] = squeezed[np.uint64(luma - b[0])]
            planes[row, column, 5] = squeezed[np.uint64(luma - c[0])]
            planes[row, column, 6] = squeezed[np.uint64(luma - d[0])]
            planes[row, column, 7] = squeezed[np.uint64(luma - _middle(a[0], b[0], c[0], d[0]))]
            planes[row, column, 8] = squeezed[np.uint64(_ZERO + own[1] - _middle(a[1], b[1], c[1], d[1]))]
            planes[row, column, 9] = squeezed[np.uint64(_ZERO + own[2] - _middle(a[2], b[2], c[2], d[2]))]
            planes[row, column, 10] = squeezed[np.uint64(_ZERO + abs(own[1] - a[1]) + abs(own[2] - a[2]))]
            planes[row, column, 11] = squeezed[np.uint64(_ZERO + abs(own[1] - b[1]) + abs(own[2] - b[2]))]
            planes[row, column, 12] = squeezed[np.uint64(luma - smoothed[0])]
            planes[row, column, 13] = squeezed[np.uint64(_ZERO + _QUARTERS * min(int(stillness[y, x]), 100))]
            planes[row, column, 14] = unrests[unrest[y, x]]
            missing = np.float32(6 - 2 * int(has_a) - 2 * int(has_b) - int(has_c) - int(has_d)) * np.float32(0.3)
            planes[row, column, 15] = np.float32(-0.7) - missing if one_sided else missing
            planes[row, column, 16] = squeezed[np.uint64(luma - min(max(own[0], min(a[0], b[0])), max(a[0], b[0])))]
            lumas[0, row, column], lumas[1, row, column], lumas[2, row, column] = own[0] >> 2, a[0] >> 2, b[0] >> 2


@kernel
def _finish(
    planes: Array, luma: Array, soft: Array, low: Array, high: Array, apart: Array, ground: Array, squeezed: Array
) -> None:
    for y in range(planes.shape[0]):
        for x in range(planes.shape[1]):
            beyond = np.int32(soft[y, x]) - np.int32(min(max(soft[y, x], low[y, x]), high[y, x]))
            planes[y, x, 17] = squeezed[np.uint64(_ZERO + _QUARTERS * beyond)]
            planes[y, x, 18] = squeezed[np.uint64(_ZERO + _QUARTERS * np.int32(apart[y, x]))]
            planes[y, x, 19] = squeezed[np.uint64(_ZERO + _QUARTERS * (np.int32(luma[y, x]) - np.int32(ground[y, x])))]

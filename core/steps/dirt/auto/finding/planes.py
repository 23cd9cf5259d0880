"""A stack as the network sees it. Training and restoring both go through here."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Single, Whole, inner_kernel, kernel
from reelmend.core.base.geometry import Box
from reelmend.core.steps.dirt.auto.aligning.stack import LAYERS, OWN, SMOOTHED, SUPPLE, UNREST_UNIT, Stack
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN

PLANES = 24
"""Luma; two of colour less the median filter's; the luma's difference from the supple and the far neighbours; the
median difference in luma and colour; the difference in colour from the supple two; that in luma from the median
filter; the least from the firm two; unrest; what is missing; how far the luma lies beyond both the supple two, and
beyond all that they hold close by; their disagreement; its contrast; its difference from each firm one; its
saturation; and its tint. Given the ground's own hue, the network takes scratches in a blue sky for ripples."""
ZERO, UNIT = 128, 40
"""A plane's byte for the value 0, and its steps to 1."""
SLACK, GROUND = 5, 9
"""The sides, in pixels, of what counts as close by, and of the ground that contrast is measured against."""
_CLOSE = np.ones((SLACK, SLACK), np.uint8)
_UNREST = np.rint(ZERO + UNIT * np.log1p(np.arange(256) / UNREST_UNIT) / 1.5).astype(np.uint8)
_ONE_SIDED = ZERO - 7 * UNIT // 10
_KNOTS = tuple(np.float32(each) for each in (16, 40, 100, 300, 1020))
_SLOPES = tuple(np.float32(each) for each in (0.3233, 0.3565, 0.2467, 0.103, 0.0461))
"""Five ramps, of a difference in quarter levels, whose sum is near UNIT · asinh(levels / 6) / 1.5: nearly straight up
to the size of grain, and logarithmic beyond."""
_NOUGHT, _HALF, _ONE, _TWO, _FOUR = (np.float32(each) for each in (0, 0.5, 1, 2, 4))


def planes_of(stack: Stack, box: Box) -> Array:
    """uint8 (PLANES, height, width). The box may reach past the stack, whose edge pixels then stand in."""
    shape, count = (box.height, box.width), box.height * box.width
    cut, planes = np.empty((LAYERS, count), np.uint32), np.empty((PLANES, count), np.uint8)
    lumas = np.empty((3, count), np.uint8)
    _cut(cut, planes, stack.pixels, stack.unrest, stack.one_sided, box.left, box.top, box.width, _UNREST)
    _fill(planes, lumas, cut)
    soft = [cv2.GaussianBlur(each.reshape(shape), (3, 3), 0) for each in lumas]
    low, high = cv2.erode(cv2.min(*soft[1:]), _CLOSE), cv2.dilate(cv2.max(*soft[1:]), _CLOSE)
    ground = cv2.blur(lumas[0].reshape(shape), (GROUND, GROUND))
    _finish(planes, lumas[0], *(each.ravel() for each in (*soft, low, high, ground)))
    return planes.reshape(PLANES, *shape)


@kernel
def _cut(
    cut: Array,
    planes: Array,
    pixels: Array,
    unrest: Array,
    one_sided: bool,
    left: int,
    top: int,
    width: int,
    unrests: Array,
) -> None:
    """The nearest neighbour that shows a place stands in for those that do not."""
    inside, whole = np.uint64(min(width, unrest.shape[1] - left)), np.uint64(width)
    for row in range(cut.shape[1] // width):
        y, x, start = np.uint64(min(top + row, unrest.shape[0] - 1)), np.uint64(left), np.uint64(row * width)
        for layer in range(LAYERS):
            for k in range(inside):
                cut[layer, start + k] = pixels[layer, y, x + k]
            for k in range(inside, whole):
                cut[layer, start + k] = pixels[layer, y, unrest.shape[1] - 1]
        seen = np.uint32(SEEN << 24)
        for layer in range(LAYERS):
            for k in range(whole):
                seen = np.uint32(seen & cut[layer, start + k])
        for k in range(whole):
            planes[14, start + k] = unrests[unrest[y, x + (k if k < inside else inside - np.uint64(1))]]
        for k in range(whole):
            planes[15, start + k] = _ONE_SIDED if one_sided else ZERO
        for at in range(start, start if seen >> 24 == SEEN else start + whole):
            a, b, c, d, e, f = cut[1, at], cut[2, at], cut[3, at], cut[4, at], cut[SUPPLE, at], cut[SUPPLE + 1, at]
            if (a & b & c & d & e & f) >> 24 != SEEN:
                has_a, has_b, has_c, has_d = a >> 24 == SEEN, b >> 24 == SEEN, c >> 24 == SEEN, d >> 24 == SEEN
                a = a if has_a else b if has_b else c if has_c else d if has_d else cut[SMOOTHED, at]
                b = b if has_b else a
                cut[1, at], cut[2, at], cut[3, at], cut[4, at] = a, b, c if has_c else a, d if has_d else b
                cut[SUPPLE, at], cut[SUPPLE + 1, at] = e if e >> 24 == SEEN else a, f if f >> 24 == SEEN else b
                missing = (6 - 2 * int(has_a) - 2 * int(has_b) - int(has_c) - int(has_d)) * (3 * UNIT // 10)
                planes[15, at] = _ONE_SIDED - missing if one_sided else ZERO + missing


@inner_kernel
def _opponents(pixel: Whole) -> tuple[Single, Single, Single]:
    """Luma, red less green and blue less green, in quarter levels."""
    red, green = (
        np.float32(np.int32(pixel & np.uint32(255))),
        np.float32(np.int32(pixel >> np.uint32(8) & np.uint32(255))),
    )
    blue = np.float32(np.int32(pixel >> np.uint32(16) & np.uint32(255)))
    return red + _TWO * green + blue, _TWO * (red - green), _TWO * (blue - green)


@inner_kernel
def _less(a: Single, b: Single) -> Single:
    return a if a < b else b  # `min` would look for NaN


@inner_kernel
def _more(a: Single, b: Single) -> Single:
    return a if a > b else b


@inner_kernel
def _middle(a: Single, b: Single, c: Single, d: Single) -> Single:
    return _HALF * (_more(_less(a, b), _less(c, d)) + _less(_more(a, b), _more(c, d)))


@inner_kernel
def _byte(value: Single) -> Whole:
    return np.uint8(np.int32(_less(_more(value + np.float32(ZERO + 0.5), _NOUGHT), np.float32(255))))


@inner_kernel
def _squeezed(difference: Single) -> Whole:
    size = abs(difference)
    low = (
        _SLOPES[0] * _less(size, _KNOTS[0]) + _SLOPES[1] * _less(size, _KNOTS[1]) + _SLOPES[2] * _less(size, _KNOTS[2])
    )
    high = _SLOPES[3] * _less(size, _KNOTS[3]) + _SLOPES[4] * _less(size, _KNOTS[4])
    return np.uint8(np.int32(np.copysign(low + high, difference) + np.float32(ZERO + 0.5)))


@kernel
def _fill(planes: Array, lumas: Array, cut: Array) -> None:
    """Each loop touches few enough rows to be vectorised."""
    places = range(np.uint64(cut.shape[1]))
    for plane, layer in (3, SUPPLE), (4, SUPPLE + 1), (5, 3), (6, 4), (12, SMOOTHED), (20, 1), (21, 2):
        for at in places:
            planes[plane, at] = _squeezed(_opponents(cut[OWN, at])[0] - _opponents(cut[layer, at])[0])
    for luma, layer in (0, OWN), (1, SUPPLE), (2, SUPPLE + 1):
        for at in places:
            lumas[luma, at] = np.int32(_opponents(cut[layer, at])[0] / _FOUR)
    for at in places:
        own = _opponents(cut[OWN, at])
        planes[0, at] = _byte((own[0] - np.float32(480)) * np.float32(UNIT / 256))
        planes[22, at] = _squeezed(
            _HALF * (_more(_more(own[1], own[2]), _NOUGHT) - _less(_less(own[1], own[2]), _NOUGHT))
        )
    for at in places:
        own, smoothed = _opponents(cut[OWN, at]), _opponents(cut[SMOOTHED, at])
        planes[1, at] = _byte((own[1] - smoothed[1]) * np.float32(UNIT / 128))
        planes[2, at] = _byte((own[2] - smoothed[2]) * np.float32(UNIT / 128))
    for side in range(2):
        for at in places:
            own, other = _opponents(cut[OWN, at]), _opponents(cut[SUPPLE + side, at])
            planes[10 + side, at] = _squeezed(abs(own[1] - other[1]) + abs(own[2] - other[2]))
    for at in places:
        luma, e, f = _opponents(cut[OWN, at])[0], _opponents(cut[SUPPLE, at])[0], _opponents(cut[SUPPLE + 1, at])[0]
        planes[16, at] = _squeezed(luma - _less(_more(luma, _less(e, f)), _more(e, f)))
    for at in places:
        own, a, b = _opponents(cut[OWN, at]), _opponents(cut[1, at]), _opponents(cut[2, at])
        c, d = _opponents(cut[3, at]), _opponents(cut[4, at])
        red, blue = _middle(a[1], b[1], c[1], d[1]), _middle(a[2], b[2], c[2], d[2])
        planes[7, at] = _squeezed(own[0] - _middle(a[0], b[0], c[0], d[0]))
        planes[8, at], planes[9, at] = _squeezed(own[1] - red), _squeezed(own[2] - blue)
        planes[13, at] = _squeezed(_less(abs(own[0] - a[0]), abs(own[0] - b[0])))
        # The tint is how far the colour is from any that black or white dirt could make of the ground's.
        kept = _less(_more((own[1] * red + own[2] * blue) / (red * red + blue * blue + _ONE), _NOUGHT), _ONE)
        planes[23, at] = _squeezed(abs(own[1] - kept * red) + abs(own[2] - kept * blue))


@kernel
def _finish(
    planes: Array, luma: Array, soft: Array, first: Array, second: Array, low: Array, high: Array, ground: Array
) -> None:
    places = range(np.uint64(len(luma)))
    for at in places:
        planes[17, at] = _squeezed(_FOUR * (np.float32(soft[at]) - np.float32(min(max(soft[at], low[at]), high[at]))))
    for at in places:
        planes[18, at] = _squeezed(_FOUR * abs(np.float32(first[at]) - np.float32(second[at])))
    for at in places:
        planes[19, at] = _squeezed(_FOUR * (np.float32(luma[at]) - np.float32(ground[at])))

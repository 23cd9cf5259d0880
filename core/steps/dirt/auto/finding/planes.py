"""A stack as the network sees it. Training and restoring both go through here."""

import numpy as np

from reelmend.core.base.arrays import Array, inner_kernel, kernel
from reelmend.core.base.geometry import Box
from reelmend.core.base.lanes import Lanes, Memory, least, middle_two, most, total, traced, where
from reelmend.core.steps.dirt.auto.aligning.stack import LAYERS, OWN, SMOOTHED, SUPPLE, UNREST_UNIT, Stack, is_seen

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
_RUN, _MARGIN = 16, GROUND // 2
_UNREST = np.rint(ZERO + UNIT * np.log1p(np.arange(256) / UNREST_UNIT) / 1.5).astype(np.uint8)
_ONE_SIDED = ZERO - 7 * UNIT // 10
_KNOTS, _SLOPES = np.array([16, 40, 100, 300, 1020]), np.array([0.3233, 0.3565, 0.2467, 0.103, 0.0461])
"""Five ramps, of a difference in quarter levels, whose sum is near UNIT · asinh(levels / 6) / 1.5: nearly straight up
to the size of grain, and logarithmic beyond."""
_LUMAS, _SOFT, _LOW, _HIGH, _LOWEST, _HIGHEST, _SUMS, _SHEETS = 0, 3, 4, 5, 6, 7, 8, 9
"""The working sheets, which have a margin: three lumas, and what is made of them."""


def planes_of(stack: Stack, box: Box) -> Array:
    """uint8 (PLANES, height, width). The box may reach past the stack, whose edge pixels then stand in."""
    if box.width % _RUN or box.height % _RUN:
        raise ValueError(f"the network halves a window four times, so its sides are multiples of {_RUN}")
    planes = np.empty((PLANES, box.height, box.width), np.uint8)
    _fill(planes, stack.pixels, stack.unrest, _UNREST, stack.one_sided, box.left, box.top)
    return planes


def _squeezed(eighths: Lanes) -> Lanes:
    """From a difference in eighths of a level. A sum of ramps is the least of the lines that it runs along."""
    size = (least(abs(eighths), 2 * _KNOTS[-1]) << 5).view(np.uint16)
    lines = (
        size.high_product(round(2**14 * _SLOPES[k:].sum())) + round(16 * (_SLOPES[:k] @ _KNOTS[:k]) + 8)
        for k in range(len(_KNOTS))
    )
    steps = (least(*lines) >> 4).view(np.int16)
    return where(eighths < 0, -steps, steps) + ZERO


def _opponents(pixels: Lanes) -> list[Lanes]:
    """Luma, red less green and blue less green, in eighths of a level."""
    low, high = pixels.to(np.uint16), (pixels >> 16).to(np.uint16)
    red, green, blue = (each.view(np.int16) for each in (low & 255, low >> 8, high & 255))
    return [red + 2 * green + blue << 1, red - green << 2, blue - green << 2]


def _middle(*four: Lanes) -> Lanes:
    return total(middle_two(*four)) >> 1


def _tint(own: list[Lanes], ground: list[Lanes]) -> Lanes:
    """How far the colour is from any that black or white dirt could make of the ground's."""
    u, v, red, blue = (each.to(np.float32) for each in (*own, *ground))
    kept = ((u * red + v * blue) / (red * red + blue * blue + 4)).clip(0, 1)
    return (abs(u - kept * red) + abs(v - kept * blue) + 0.5).to(np.int16)


@traced()
def _stand_in(cut: Memory, x: Lanes, one_sided: Lanes, planes: Memory, to: Lanes) -> None:
    """The nearest neighbour that shows a place stands in for those that do not."""
    _, a, b, c, d, smoothed, e, f = (cut.load(layer * cut.shape[1] + x, _RUN) for layer in range(LAYERS))
    missing = total(where(is_seen(each), Lanes.of(0, np.int16), 3 * UNIT // 10) for each in (a, a, b, b, c, d))
    first = where(is_seen(a), a, where(is_seen(b), b, where(is_seen(c), c, where(is_seen(d), d, smoothed))))
    second = where(is_seen(b), b, first)
    for layer, own, other in zip(
        (1, 2, 3, 4, SUPPLE, SUPPLE + 1), (a, b, c, d, e, f), (first, second) * 3, strict=True
    ):
        cut.store(layer * cut.shape[1] + x, where(is_seen(own), own, other))
    planes.store(to, where(one_sided > 0, _ONE_SIDED - missing, ZERO + missing).to(np.uint8))


@traced()
def _compare(cut: Memory, x: Lanes, planes: Memory, to: Lanes, sheets: Memory, at: Lanes) -> None:
    """The planes that look at one place alone."""
    layers = [_opponents(cut.load(layer * cut.shape[1] + x, _RUN)) for layer in range(LAYERS)]
    lumas, (luma, u, v) = [each[0] for each in layers], layers[OWN]
    usual, (e, f) = [_middle(*(each[part] for each in layers[1:5])) for part in range(3)], lumas[SUPPLE:]

    def write(plane: int, values: Lanes) -> None:
        planes.store(to + plane * planes.shape[1] * planes.shape[2], values.clip(0, 255).to(np.uint8))

    for sheet, each in enumerate((luma, e, f)):
        sheets.store(at + (_LUMAS + sheet) * sheets.shape[1], each >> 3)
    write(0, ((luma - 960) * (UNIT // 8) + 32 >> 6) + ZERO)
    for part in 1, 2:
        write(part, ((layers[OWN][part] - layers[SMOOTHED][part]) * (UNIT // 8) + 16 >> 5) + ZERO)
    for plane, layer in (3, SUPPLE), (4, SUPPLE + 1), (5, 3), (6, 4), (12, SMOOTHED), (20, 1), (21, 2):
        write(plane, _squeezed(luma - lumas[layer]))
    for part in range(3):
        write(7 + part, _squeezed(layers[OWN][part] - usual[part]))
    for side, other in enumerate(layers[SUPPLE:]):
        write(10 + side, _squeezed(abs(u - other[1]) + abs(v - other[2])))
    write(13, _squeezed(least(abs(luma - lumas[1]), abs(luma - lumas[2]))))
    write(16, _squeezed(luma - luma.clip(least(e, f), most(e, f))))
    write(22, _squeezed(most(u, v, 0) - least(u, v, 0) >> 1))
    write(23, _squeezed(_tint([u, v], usual[1:])))


def _taps(sheets: Memory, sheet: int, at: Lanes, step: Lanes | int, side: int) -> list[Lanes]:
    return [sheets.load(sheet * sheets.shape[1] + at + (k - side // 2) * step, _RUN) for k in range(side)]


@traced()
def _soften(sheets: Memory, at: Lanes, pitch: Lanes) -> None:
    def binomial(taps: list[Lanes]) -> Lanes:
        return taps[0] + 2 * taps[1] + taps[2]

    own, first, second = (
        binomial([binomial(_taps(sheets, _LUMAS + k, at + x, pitch, 3)) for x in (-1, 0, 1)]) + 8 >> 4 for k in range(3)
    )
    for sheet, values in (_SOFT, own), (_LOW, least(first, second)), (_HIGH, most(first, second)):
        sheets.store(sheet * sheets.shape[1] + at, values)


@traced()
def _gather_columns(sheets: Memory, at: Lanes, pitch: Lanes) -> None:
    sheets.store(_LOWEST * sheets.shape[1] + at, least(*_taps(sheets, _LOW, at, pitch, SLACK)))
    sheets.store(_HIGHEST * sheets.shape[1] + at, most(*_taps(sheets, _HIGH, at, pitch, SLACK)))
    sheets.store(_SUMS * sheets.shape[1] + at, total(_taps(sheets, _LUMAS, at, pitch, GROUND)))


@traced()
def _look_around(sheets: Memory, at: Lanes, planes: Memory, to: Lanes) -> None:
    luma, soft, low, high = (sheets.load(each * sheets.shape[1] + at, _RUN) for each in (_LUMAS, _SOFT, _LOW, _HIGH))
    held = soft.clip(least(*_taps(sheets, _LOWEST, at, 1, SLACK)), most(*_taps(sheets, _HIGHEST, at, 1, SLACK)))
    sums = total(_taps(sheets, _SUMS, at, 1, GROUND)).view(np.uint16) + GROUND**2 // 2
    ground = (sums.high_product(-(-(2**21) // GROUND**2)) >> 5).view(np.int16)
    for plane, levels in (17, soft - held), (18, high - low), (19, luma - ground):
        planes.store(to + plane * planes.shape[1] * planes.shape[2], _squeezed(levels << 3).to(np.uint8))


@inner_kernel
def _mirror_margins(sheets: Array, height: int, width: int) -> None:
    pitch = width + 2 * _MARGIN
    for sheet in range(_LUMAS, _LUMAS + 3):
        for y in range(_MARGIN, height + _MARGIN):
            first, last = y * pitch + _MARGIN, y * pitch + _MARGIN + width - 1
            for k in range(1, _MARGIN + 1):
                sheets[sheet, first - k], sheets[sheet, last + k] = sheets[sheet, first + k], sheets[sheet, last - k]
        first, last = _MARGIN * pitch, (_MARGIN + height - 1) * pitch
        for k in range(pitch, (_MARGIN + 1) * pitch, pitch):
            for x in range(pitch):
                sheets[sheet, first - k + x] = sheets[sheet, first + k + x]
                sheets[sheet, last + k + x] = sheets[sheet, last - k + x]


@kernel
def _fill(planes: Array, pixels: Array, unrest: Array, unrests: Array, one_sided: bool, left: int, top: int) -> None:
    _, height, width = planes.shape
    pitch, inside = width + 2 * _MARGIN, np.uint64(min(width, unrest.shape[1] - left))
    cut, start = np.empty((LAYERS, width), np.uint32), np.uint64(left)
    sheets = np.empty((_SHEETS, (height + 2 * _MARGIN) * pitch + 2 * _RUN), np.int16)
    for row in range(height):
        y = np.uint64(min(top + row, unrest.shape[0] - 1))
        for layer in range(LAYERS):
            for k in range(inside):
                cut[layer, k] = pixels[layer, y, start + k]
        for k in range(inside):
            planes[14, row, k] = unrests[unrest[y, start + k]]
        for k in range(np.int64(inside), width):
            planes[14, row, k] = planes[14, row, k - 1]
            for layer in range(LAYERS):
                cut[layer, k] = cut[layer, k - 1]
        for x in range(0, width, _RUN):
            _stand_in(cut, x, np.int64(one_sided), planes, (15 * height + row) * width + x)
            _compare(cut, x, planes, row * width + x, sheets, (row + _MARGIN) * pitch + _MARGIN + x)
    _mirror_margins(sheets, height, width)
    for at in range(pitch + 1, (height + 2 * _MARGIN - 1) * pitch, _RUN):
        _soften(sheets, at, pitch)
    for row in range(height):
        for at in range((row + _MARGIN) * pitch, (row + _MARGIN + 1) * pitch, _RUN):
            _gather_columns(sheets, at, pitch)
        for x in range(0, width, _RUN):
            _look_around(sheets, (row + _MARGIN) * pitch + _MARGIN + x, planes, row * width + x)

"""How alike two pictures are, whatever their brightness and however things moved between them."""

import functools

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane

SIZE = 96, 72
"""Thumbnails are this wide and high, whatever the picture's shape."""
_BLOCK = 24
"""Pixels of a thumbnail, which makes twelve blocks that may each move their own way."""
_SEARCH = 10
"""Pixels of a thumbnail that a block may move: about a tenth of the picture."""
_FAINT = 1.0
"""Levels of detail that grain alone can leave in a thumbnail."""
_PLAINLY_ALIKE = 0.75
"""A correlation that different scenes do not reach, so the slower comparisons can be skipped."""
_LEAST_OVERLAP, _OVERLAP_POWER = 0.45, 0.75
"""The share of the picture that a pan must leave, and how far the loss is made up for (1 is wholly)."""
_BLANK_BLOCK = 0.1
"""A block whose normalised detail is weaker than this would match anything."""
_CHANCE = 1.35
"""With so many places to try, a block finds a fair match by chance: this puts it on one correlation's scale."""


def thumbnail(plane: Plane) -> Plane:
    """The picture without its rim, where the gate's shadow is the same in every shot."""
    down, across = plane.shape[0] // 24, plane.shape[1] // 24
    inner = plane[down : plane.shape[0] - down, across : plane.shape[1] - across]
    return cv2.resize(inner, SIZE, interpolation=cv2.INTER_AREA)


def scenery(thumb: Plane) -> Plane:
    """The broad shapes of a thumbnail about their surroundings: dirt, grain and uneven flicker are gone."""
    plain = cv2.medianBlur(cv2.medianBlur(thumb, 5)[::2, ::2], 5)
    return np.asarray(plain - cv2.blur(plain, (13, 13), borderType=cv2.BORDER_REPLICATE))


def strength(shapes: Plane) -> float:
    """The levels that a fifth of the picture exceeds, so that one large blotch does not count."""
    rank = shapes.size * 4 // 5
    return float(np.partition(np.abs(shapes), rank, axis=None)[rank])


def burnt_share(thumb: Plane) -> float:
    """How much of the picture is at its very brightest or very darkest."""
    return float(np.count_nonzero((thumb >= thumb.max() - 2) | (thumb <= thumb.min() + 2)) / thumb.size)


def likeness(first: Plane, second: Plane) -> float:
    """From about 0.1 for thumbnails of different scenes to 1 for the same one."""
    one, other = _detail(first), _detail(second)
    if (still := _correlation(one, other)) >= _PLAINLY_ALIKE:
        return still
    # A flash or a fade can burn out most of one picture, so the other is given the same tones.
    if burnt_share(first) > burnt_share(second):
        other = _detail(_toned_like(second, first))
    else:
        one = _detail(_toned_like(first, second))
    if (panned := _panned(one, other)) >= _PLAINLY_ALIKE:
        return panned
    return max(still, panned, _piecewise(one, other))


def _detail(thumb: Plane) -> Plane:
    """Fine detail at about the same strength everywhere, so that no one edge or blotch decides."""
    band = cv2.subtract(cv2.GaussianBlur(thumb, (3, 3), 0.7), cv2.GaussianBlur(thumb, (9, 9), 2))
    return np.asarray(band / np.sqrt(cv2.blur(band * band, (7, 7)) + np.float32(_FAINT**2)))


def _correlation(one: Plane, other: Plane) -> float:
    return float((one * other).sum() / (np.sqrt((one * one).sum() * (other * other).sum()) + 1e-3))


def _toned_like(thumb: Plane, model: Plane) -> Plane:
    own, wanted = (np.sort(each[::2, ::2], axis=None)[13::27] for each in (thumb, model))
    return np.asarray(np.interp(thumb, own, wanted), np.float32)


def _panned(one: Plane, other: Plane) -> float:
    """The best correlation under one shift of up to half the picture."""
    width, height = SIZE
    spectra = [
        cv2.dft(cv2.copyMakeBorder(each, 0, height // 2, 0, width // 2, cv2.BORDER_CONSTANT)) for each in (one, other)
    ]
    products = cv2.idft(cv2.mulSpectrums(spectra[0], spectra[1], 0, conjB=True), flags=cv2.DFT_SCALE)
    energy = np.sqrt((one * one).sum() * (other * other).sum()) + 1e-3
    return min(1.0, float((products * _overlap_weights()).max() / energy))


@functools.cache
def _overlap_weights() -> Array:
    """Makes up for the part that a shift pushes out of the picture; not wholly, as less overlap proves less."""

    def overlap(length: int) -> Array:
        shift = np.arange(length + length // 2)
        return np.asarray(1 - np.minimum(shift, len(shift) - shift) / length)

    shared = overlap(SIZE[1])[:, None] * overlap(SIZE[0])
    return np.where(shared >= _LEAST_OVERLAP, shared**-_OVERLAP_POWER, 0).astype(np.float32)


def _piecewise(one: Plane, other: Plane) -> float:
    """How well the better half of the blocks match when each may move its own way."""
    padded = cv2.copyMakeBorder(other, _SEARCH, _SEARCH, _SEARCH, _SEARCH, cv2.BORDER_CONSTANT)
    reach, scores = _BLOCK + 2 * _SEARCH, []
    for top in range(0, SIZE[1], _BLOCK):
        for left in range(0, SIZE[0], _BLOCK):
            block, around = (
                one[top : top + _BLOCK, left : left + _BLOCK],
                padded[top : top + reach, left : left + reach],
            )
            if min(block.std(), around.std()) > _BLANK_BLOCK:
                scores.append(cv2.matchTemplate(around, block, cv2.TM_CCORR_NORMED).max())
    return 1 - _CHANCE * (1 - float(np.sort(scores)[-6:].sum()) / 6)

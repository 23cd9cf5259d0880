"""Gathers the cells in which a scratch is likely into strands, and the strands into bundles.

Cells are given as two arrays, of their bands and their columns.
"""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane

SEEN, SURE = 0.3, 0.7
"""A curve runs where a scratch is at least this likely, and somewhere that likely."""
SHORTEST = 0.2
"""Of the picture's height. Anything shorter is the dirt step's."""
SIDE_BY_SIDE = 1 / 70
"""Of the picture's width: strands no further apart are one bundle."""
LONGEST_BREAK = 0.3
"""Of the picture's height: how far a scratch may run unseen, over black or a busy patch, and still be one."""
WIDEST_BUNDLE = 0.05
"""Of the picture's width. Strands that fill more are listed apart."""


def curves_in(chance: Plane) -> list[tuple[Array, Array]]:
    """The band and column of the cells of each bundle."""
    height, width = chance.shape
    seen = (chance > SEEN).view(np.uint8)
    stretches = [cells for cells in _parts(seen) if len(np.unique(cells[0])) >= 3 and chance[cells].max() > SURE]
    strands = [cells for cells in _joined(stretches, height) if len(np.unique(cells[0])) >= SHORTEST * height]
    kept = np.zeros_like(seen)
    for cells in strands:
        kept[cells] = 1
    # Short stretches beside a long strand belong to its bundle, but do not lead on to others.
    apart = max(3, round(SIDE_BY_SIDE * width))
    near = cv2.dilate(kept, np.ones((1, 2 * apart + 1), np.uint8))
    owner = np.zeros(chance.shape, np.intp)
    bundles: list[list[tuple[Array, Array]]] = []
    for cells in sorted(strands, key=lambda cells: -float(chance[cells].sum())):
        around = owner[cells[0][:, None], (cells[1][:, None] + np.arange(-apart, apart + 1)).clip(0, width - 1)]
        votes = np.bincount(around.max(axis=1), minlength=len(bundles) + 1)
        number = int(votes[1:].argmax()) + 1 if bundles else 0
        if (
            number
            and 2 * votes[number] > len(around)
            and _breadth([*bundles[number - 1], cells]) < WIDEST_BUNDLE * width
        ):
            bundles[number - 1].append(cells)
        else:
            bundles.append([cells])
            number = len(bundles)
        owner[cells] = number
    for cells in stretches:
        if not kept[cells].any() and near[cells].mean() > 0.7:
            around = owner[cells[0][:, None], (cells[1][:, None] + np.arange(-apart, apart + 1)).clip(0, width - 1)]
            bundles[int(np.bincount(around[around > 0]).argmax()) - 1].append(cells)
    return [_together(bundle) for bundle in bundles]


def _parts(mask: Array) -> list[tuple[Array, Array]]:
    count, labels = cv2.connectedComponents(mask)
    bands, columns = np.nonzero(labels)
    order = np.argsort(labels[bands, columns], kind="stable")
    edges = np.searchsorted(labels[bands, columns][order], np.arange(2, count))
    return [(bands[part], columns[part]) for part in np.split(order, edges) if len(part)]


def _together(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    bands, columns = (np.concatenate(each) for each in zip(*parts, strict=True))
    return bands, columns


def outline(bands: Array, columns: Array) -> tuple[Array, Array, Array]:
    """The bands that hold cells, and the first and last column in each."""
    held, which = np.unique(bands, return_inverse=True)
    lefts, rights = np.full(len(held), columns.max()), np.full(len(held), columns.min())
    np.minimum.at(lefts, which, columns)
    np.maximum.at(rights, which, columns)
    return held, lefts, rights


def _breadth(parts: list[tuple[Array, Array]]) -> float:
    _, lefts, rights = outline(*_together(parts))
    return float(np.quantile(rights - lefts, 0.9))


def _joined(stretches: list[tuple[Array, Array]], height: int) -> list[tuple[Array, Array]]:
    """Joins each stretch to one below that takes up its line, the nearest pairs first."""
    if len(stretches) < 2:
        return stretches
    ends = []
    for cells in stretches:
        held, lefts, rights = outline(*cells)
        middles, halves, span = (lefts + rights) / 2, (rights - lefts) / 2, min(len(held) - 1, 10)
        slopes = [(middles[to] - middles[at]) / (span + 3) for at, to in ((0, span), (-1 - span, -1))]
        ends.append(
            (held[0], middles[0], halves[:3].max(), slopes[0], held[-1], middles[-1], halves[-3:].max(), slopes[1])
        )
    top, x_top, half_top, lean_top, bottom, x_bottom, half_bottom, lean_bottom = np.array(ends).T
    gap = top - bottom[:, None]
    miss = np.abs(x_bottom[:, None] + gap * (lean_bottom[:, None] + lean_top) / 2 - x_top)
    lengths = bottom - top + 1
    possible = (gap > 0) & (gap <= np.minimum(LONGEST_BREAK * height, lengths + lengths[:, None]))
    possible &= miss <= np.maximum(half_bottom[:, None], half_top) + 1.5 + 0.15 * gap
    following: dict[int, int] = {}
    for upper, lower in sorted(np.argwhere(possible).tolist(), key=lambda pair: (gap + 2 * miss)[*pair]):
        if upper not in following and lower not in following.values():
            following[upper] = lower
    joined = []
    for first in sorted(set(range(len(stretches))) - set(following.values())):
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        joined.append(_together([stretches[each] for each in chain]))
    return joined

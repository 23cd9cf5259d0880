"""Small pictures of each candidate and of its place in the neighbours, as the network sees them."""

from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array, Plane, Single, inner_kernel, kernel
from reelmend.core.context import Context
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.steps.dirt.auto import candidates as spot
from reelmend.core.steps.dirt.auto.candidates import Candidates
from reelmend.core.steps.dirt.auto.neighbours import neighbours_of, working_level

SIDE = 24
SPOT_SIDE = 19
"""A longer spot is shrunk to this many samples of the close view."""
WIDER = 3
HALVED_FROM = 1.7
"""Samples this far apart are read from the picture at half its working size."""
CHANNELS = 8
PICTURE, OUTLINE, RED, BLUE, DIFFERENCES = range(5)
"""Four differences follow: in the close view from each neighbour, and in the wide one from the nearest two, first
moved along the motion and then moved as a whole, which leaves a passing object its shape."""
_STILL = MotionField(np.zeros((1, 1, 2), np.float32))


@dataclass(frozen=True, eq=False)
class Views:
    """Levels are turned so that the spot is the high side, and squeezed to lie between -2 and 2."""

    close: Array
    """float32 (spots, SIDE, SIDE, CHANNELS)."""
    wide: Array
    windows: Array
    """For each close view, the x and y of its first sample and the distance between samples, in working pixels."""


def views_of(context: Context, found: Candidates, chosen: Array) -> Views:
    level, neighbours = working_level(context.picture), neighbours_of(context, context.index)
    table, starts = found.table[chosen], found.starts[chosen]
    strength = (table[:, spot.SIGN] * (np.sqrt(10 * table[:, spot.PEAK]) + 5)).astype(np.float32)
    views = []
    for wide, windows in enumerate(placed := _windows(table, starts, found.pixels)):
        own = levels_in(context.picture, level, windows)[0]
        others = []
        for neighbour in neighbours[: 2 if wide else 4]:
            levels = levels_in(context.input(neighbour.index), level, windows, neighbour.motion, shifted=bool(wide))
            others.append(levels * np.float32(neighbour.gain) + np.float32(neighbour.offset))
        # Where a shot has too few pictures, the last one stands in for the rest.
        others = others or [np.stack([own] * (1 + wide))]
        others += others[-1:] * ((2 if wide else 4) - len(others))
        compared = np.stack(others, axis=1).reshape(4, *own.shape)
        outlines = _outlines(table, starts, found.pixels, windows)
        views.append(_composed(own, compared, outlines, _chroma(context.picture, level, windows), strength))
    return Views(views[0], views[1], placed[0])


def levels_in(
    picture: Picture, level: int, windows: Array, motion: MotionField = _STILL, *, shifted: bool = False
) -> Array:
    """(1, windows, SIDE, SIDE) of luma, moved along the motion; if `shifted`, then also moved by its mean."""
    fine, coarse = (np.ascontiguousarray(picture.reduced(each)) for each in (level, level + 1))
    return _sampled(
        fine, coarse, windows, motion.vectors, motion.cell / 2**level, 0.0 if motion is _STILL else 2.0**-level, shifted
    )


def _chroma(picture: Picture, level: int, windows: Array) -> Array:
    """Red and blue less green, at every second sample."""
    if picture.channels == 1:
        return np.zeros((len(windows), SIDE // 2, SIDE // 2, 2), np.float32)
    steps = windows[:, 2:] * np.arange(0.5, SIDE, 2, dtype=np.float32) + np.float32(0.5)
    columns, rows = (
        ((windows[:, axis, None] + steps) * 2**level).astype(np.intp).clip(0, side - 1)
        for axis, side in enumerate((picture.width, picture.height))
    )
    colours = picture.colour_at(np.tile(columns, SIDE // 2), rows.repeat(SIDE // 2, axis=1))
    return np.ascontiguousarray(colours[..., ::2] - colours[..., 1:2]).reshape(-1, SIDE // 2, SIDE // 2, 2)


@kernel
def _windows(table: Array, starts: Array, pixels: Array) -> Array:
    """(2, spots, 3): the close and the wide windows, centred on each spot."""
    windows = np.empty((2, len(table), 3), np.float32)
    for number in range(len(table)):
        left = top = 1 << 30
        right = bottom = 0
        for k in range(starts[number], starts[number] + int(table[number, spot.SKIRTED])):
            left, right = min(left, pixels[k, 0]), max(right, pixels[k, 0])
            top, bottom = min(top, pixels[k, 1]), max(bottom, pixels[k, 1])
        pitch = max(1.0, (max(right - left, bottom - top) + 1) / SPOT_SIDE)
        for view in range(2):
            half = pitch * (SIDE - 1) / 2
            windows[view, number, 0] = np.floor((left + right) / 2 - half + 0.5)
            windows[view, number, 1] = np.floor((top + bottom) / 2 - half + 0.5)
            windows[view, number, 2] = pitch
            pitch = WIDER * pitch**0.8
    return windows


@kernel
def _outlines(table: Array, starts: Array, pixels: Array, windows: Array) -> Array:
    """1 on each spot's body and a half on its skirt."""
    outlines = np.zeros((len(table), SIDE, SIDE), np.float32)
    for number in range(len(table)):
        for k in range(int(table[number, spot.SKIRTED]) - 1, -1, -1):
            x = int((pixels[starts[number] + k, 0] - windows[number, 0]) / windows[number, 2] + 0.5)
            y = int((pixels[starts[number] + k, 1] - windows[number, 1]) / windows[number, 2] + 0.5)
            outlines[number, y, x] = 1.0 if k < table[number, spot.AREA] else 0.5
    return outlines


@inner_kernel
def _moves_in(left: float, top: float, pitch: float, vectors: Array, cell: float, lines: Array, moves: Array) -> None:
    """Fills `moves`, (2, samples), from the field. `lines` is room for its rows, read at each column of the window."""
    rows, columns = vectors.shape[:2]
    side = np.uint64(lines.shape[2])  # not the constant, which numba would unroll instead of using vector instructions
    first = int(min(max((top + 0.5) / cell - 0.5, 0.0), rows - 1.0))
    last = min(int(max((top + SIDE * pitch) / cell, 0.0)) + 1, rows)
    for j in range(side):
        place = min(max((left + j * pitch + 0.5) / cell - 0.5, 0.0), columns - 1.0)
        near, far, share = np.uint32(place), np.uint32(min(place + 1, columns - 1.0)), np.float32(place - int(place))
        for row in range(first, last + 1):
            at = np.uint64(min(row, rows - 1))
            for axis in range(2):
                here = vectors[at, near, axis]
                lines[np.uint64(row), axis, j] = here + share * (vectors[at, far, axis] - here)
    for i in range(side):
        place = min(max((top + i * pitch + 0.5) / cell - 0.5, 0.0), rows - 1.0)
        upper, lower, share = np.uint32(place), np.uint32(place + 1), np.float32(place - int(place))
        for axis in range(2):
            for j in range(side):
                above = lines[upper, axis, j]
                moves[axis, i * side + j] = above + share * (lines[lower, axis, j] - above)


@kernel
def _sampled(
    fine: Plane, coarse: Plane, windows: Array, vectors: Array, cell: float, zoom: float, shifted: bool
) -> Array:
    """`cell` is the side of a vector's square in working pixels, and `zoom` brings its length to them."""
    count = SIDE * SIDE
    levels = np.empty((1 + shifted, len(windows), count), np.float32)
    moves, lattice, shares = (
        np.zeros((2, count), np.float32),
        np.empty((2, count), np.float32),
        np.empty((2, count), np.float32),
    )
    lines, corners = np.empty((len(vectors) + 1, 2, SIDE), np.float32), np.empty(count, np.uint32)
    for p in range(count):
        lattice[1, p], lattice[0, p] = divmod(p, SIDE)
    for number in range(len(windows)):
        left, top, pitch = windows[number, 0], windows[number, 1], windows[number, 2]
        if zoom:
            _moves_in(left, top, pitch, vectors, cell, lines, moves)
        halved = pitch >= HALVED_FROM
        plane = coarse if halved else fine
        flat, (height, width) = plane.ravel(), plane.shape
        scale, origin = np.float32(0.5 if halved else 1), np.float32(-0.25 if halved else 0)
        # One short of the edge, so that the pixel to the right and the one below are always there.
        last_x, last_y = np.int32(max(width - 2, 0)), np.int32(max(height - 2, 0))
        right, below = np.uint32(width > 1), np.uint32(width * (height > 1))
        for kind in range(len(levels)):
            start_x, start_y, weight = left, top, np.float32(zoom)
            if kind:
                total_x = total_y = np.float32(0)
                for p in range(count):
                    total_x, total_y = total_x + moves[0, p], total_y + moves[1, p]
                share, weight = np.float32(zoom / count), np.float32(0)
                start_x, start_y = left + total_x * share, top + total_y * share
            for p in range(count):
                x = max((start_x + lattice[0, p] * pitch + weight * moves[0, p]) * scale + origin, np.float32(0))
                y = max((start_y + lattice[1, p] * pitch + weight * moves[1, p]) * scale + origin, np.float32(0))
                column, row = min(np.int32(x), last_x), min(np.int32(y), last_y)
                shares[0, p] = min(x - np.float32(column), np.float32(1))
                shares[1, p] = min(y - np.float32(row), np.float32(1))
                corners[p] = row * width + column
            for p in range(count):
                at = corners[p]
                upper = flat[at] + shares[0, p] * (flat[at + right] - flat[at])
                lower = flat[at + below] + shares[0, p] * (flat[at + below + right] - flat[at + below])
                levels[kind, number, p] = upper + shares[1, p] * (lower - upper)
    return levels.reshape(len(levels), len(windows), SIDE, SIDE)


@inner_kernel
def _squeezed(difference: Single, strength: Single) -> Single:
    share = difference / strength
    return np.float32(2) * share / (np.float32(1) + abs(share))


@kernel
def _composed(own: Array, others: Array, outlines: Array, chroma: Array, strength: Array) -> Array:
    """Each level is taken from the mean around the spot, and each difference is cleared of local flicker."""
    count = len(own)
    views, plane = np.empty((count, SIDE * SIDE, CHANNELS), np.float32), np.empty(SIDE * SIDE, np.float32)
    for number in range(count):
        here, outline, view = own[number].ravel(), outlines[number].ravel(), views[number]
        for k in range(-1, len(others)):
            limit = np.float32(1e9 if k < 0 else 12)
            there, weight = others[max(k, 0), number].ravel(), np.float32(k >= 0)
            total = around = 0
            for p in range(SIDE * SIDE):
                plane[p] = here[p] - weight * there[p]
                clear = outline[p] == 0
                total, around = total + clear * int(16 * min(max(plane[p], -limit), limit)), around + clear
            usual = np.float32(total / (16 * max(around, 1)))
            for p in range(SIDE * SIDE):
                plane[p] = _squeezed(plane[p] - usual, strength[number])
            for p in range(SIDE * SIDE):
                view[p, PICTURE if k < 0 else DIFFERENCES + k] = plane[p]
        for i in range(SIDE):
            for j in range(SIDE):
                view[i * SIDE + j, OUTLINE] = outline[i * SIDE + j]
                view[i * SIDE + j, RED] = _squeezed(chroma[number, i >> 1, j >> 1, 0], np.float32(40))
                view[i * SIDE + j, BLUE] = _squeezed(chroma[number, i >> 1, j >> 1, 1], np.float32(40))
    return views.reshape(count, SIDE, SIDE, CHANNELS)

"""Measures a bundle again, more exactly than the network read it, as one veil of one dye.

The bundle is straightened. Its opacity is pooled along the strands, and then corrected, over ever shorter stretches,
until no streak is left that the picture or its neighbours do not account for. Arrays are (rows, columns, colours),
in the network's rows.
"""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane, kernel

FLANK = 8
"""Columns to each side of the corridor, which show what the scene is like."""
PASSES = (28, 0.5, 0.09), (9, 0.3, 0.03), (3, 0.2, 0.008)
"""Over so many rows, the opacity may be off by this share of itself, and by this much more."""
LAST_PASSES = (20, 0.3, 0.5), (6, 0.15, 0.3)
"""The same, in levels, for what no veil fits, such as the halo that sharpening left, or colour that video smeared."""
POOLED_ROWS, FIRST_TRUST = 8, 0.8
"""The network's reading is pooled over these rows, and started from at this strength."""
LEAST_ROOM = 8.0
"""Levels by which a scratch is taken to reach beyond black or white, so that it always has some room."""
MOST_OPACITY = 0.85
INDEPENDENT = 0.8
"""Independent measurements in a stretch, for each row of its standard deviation."""
UPRIGHTS, OWN_SCRATCHES = 0.25, 1.0
"""How much the scene's uprights count against a slope, and the streaks of the neighbour that it is compared with."""
NEIGHBOUR_WEIGHT = 2.0
_HALO = np.ones((1, 5), np.uint8)
_AXES = np.array([np.array(axis) / np.linalg.norm(axis) for axis in ([1, 1, 1], [1, 0, -1], [1, -2, 1])], np.float32)
"""Lightness and two colour differences, in which a picture has far less detail."""


class _Neighbour(NamedTuple):
    slopes: Array
    streaks: Array
    """The power of what runs on down it."""


def refined(views: Array, damage: Array, chance: Plane) -> Array:
    """The damage, measured again in one corridor. `chance` is that of a scratch, and 0 off the corridor."""
    rows, columns = np.nonzero(chance > 0)
    if not len(rows):
        return damage
    down, path = np.arange(len(chance))[:, None], np.zeros(len(chance))

    def read(array: Array, places: Array) -> Array:
        # Anything softer would lose the sharp halo of a line one pixel wide, and leave it as a pale one.
        positions = np.dstack(np.broadcast_arrays(places, down)).astype(np.float32)
        return cv2.remap(array.astype(np.float32), positions, None, cv2.INTER_LANCZOS4, None, cv2.BORDER_REPLICATE)

    def across(path: Array) -> Array:
        offsets = columns - path[rows]
        return np.asarray(path[:, None] + np.arange(int(offsets.min()) - FLANK, int(offsets.max()) + FLANK + 1))

    strands = np.abs(damage).max(axis=2) * chance
    for _ in range(3):
        path += _drift(read(strands, across(path)))
    places = across(path)
    own, *others = (read(view, places) for view in views)
    first, inside = read(damage, places), read((chance > 0).astype(np.float32), places) > 0.5
    inside[:, :2] = inside[:, -2:] = False
    change = (_measured(own, others, first, read(chance, places).clip(0, 1) * inside) - first) * inside[..., None]
    return np.asarray(damage + read(change, np.arange(chance.shape[1]) - places[:, :1]))


def _drift(damage: Plane) -> Array:
    """How far the strands have strayed sideways, row by row."""
    down, across = np.gradient(cv2.GaussianBlur(damage, (0, 0), 1.2, sigmaY=1.2))
    power = _along((across**2).sum(axis=1), 10)
    drift = np.cumsum(-_along((across * down).sum(axis=1), 10) / (power + 0.03 * power.mean() + 1e-6))
    return np.asarray(drift - np.median(drift))


def _measured(own: Array, others: list[Array], first: Array, chance: Plane) -> Array:
    dye = _dye(own, first, chance)
    room = np.abs(np.where(dye > 0, np.float32(255), np.float32(0)) - own) + np.float32(LEAST_ROOM)

    def unveiled(opacity: Plane) -> tuple[Array, Array]:
        """The picture, and what more opacity would take off it."""
        light = 1 - opacity[..., None] * np.abs(dye)
        return own - np.sign(dye) * room * (1 / light - 1), dye * room / light**2

    pattern = dye * np.maximum(room + np.sign(dye) * first, 1)
    trust = 1 / np.sqrt(_total(_roughness(_slopes(own - first))) + 20)
    agreement, power = (_along(_total(each * pattern) * trust, POOLED_ROWS) for each in (first, pattern))
    opacity = (FIRST_TRUST * chance * agreement / power).clip(0, MOST_OPACITY)
    neighbours = [_Neighbour(each, cv2.blur(_along(each, 8) ** 2, (3, 1))) for each in map(_slopes, others)]
    likely, around = _along(chance, 4), cv2.dilate(_along(chance, 4), _HALO)
    clear = (around < 0.1).astype(np.float32)
    for rows, share, least in PASSES:
        picture, pattern = unveiled(opacity)
        doubt = (share * opacity + least) * likely
        sums, totals = _evidence(picture, neighbours, cv2.transform(pattern, _AXES), doubt, clear, rows)
        opacity = (opacity + _solved(_total(sums), _total(totals), doubt, rows)).clip(0, MOST_OPACITY)
    picture = unveiled(opacity)[0]
    # Where little light came through, the network's guess is better than lifted noise.
    picture += (own - first - picture) * (0.7 * opacity**3)[..., None]
    size = cv2.blur(cv2.dilate(np.abs(own - picture).max(axis=2), _HALO), (3, 1))
    for rows, share, least in LAST_PASSES:
        doubt = (share * size + least) * around
        sums, totals = _evidence(picture, neighbours, np.ones_like(own), doubt, clear, rows)
        left = cv2.merge([_solved(sums[..., axis], totals[..., axis], doubt, rows) for axis in range(3)])
        picture -= cv2.transform(left, _AXES.T.copy())
    return np.asarray(own - picture, np.float32)


def _dye(own: Array, first: Array, chance: Plane) -> Array:
    """By colour, the share by which the scratch lifts the picture or, if negative, darkens it. The greatest is 1."""
    slopes, weights = np.diff(own, axis=1), (chance / (_total(_roughness(_slopes(own))) + 10))[:, 1:, None]
    streaks = _along(slopes * weights, 8) / (_along(weights, 8) + 1e-9)
    direction = np.linalg.eigh((streaks * weights).reshape(-1, 3).T @ streaks.reshape(-1, 3))[1][:, -1]
    direction *= 1 if (first @ direction * np.abs(first @ direction)).sum() > 0 else -1
    room = np.abs(np.where(direction > 0, 255, 0) - (own - first)[:, 1:]) + LEAST_ROOM
    pattern = (streaks @ direction)[..., None] * room / np.linalg.norm(room * direction, axis=2, keepdims=True)
    dye = (weights * streaks * pattern).sum(axis=(0, 1)) / ((weights * pattern**2).sum(axis=(0, 1)) + 1e-9)
    return np.asarray(dye / np.abs(dye).max() if dye.any() else np.ones(3), np.float32)


def _evidence(
    picture: Array, neighbours: list[_Neighbour], pattern: Array, doubt: Plane, clear: Plane, rows: float
) -> tuple[Array, Array]:
    """Along each of `_AXES`, the weighted slopes that a multiple of the pattern should explain, and their weights."""
    own, weights, sums = _slopes(picture), np.zeros_like(picture), np.zeros_like(picture)
    steepest = (1.5 * cv2.blur(doubt, (3, 1))[..., None] * pattern) ** 2
    flanks = (clear / (clear.sum(axis=1, keepdims=True) + 1e-3))[:, None]
    for neighbour in None, *neighbours:
        slopes = own if neighbour is None else own - neighbour.slopes
        lasting = _along(slopes, 3) ** 2
        # Uprights beside the bundle show what the scene may hold under it, and so do slopes too steep to be streaks.
        uprights = _along(flanks @ lasting, 2) + cv2.blur(np.maximum(lasting - steepest, 0), (3, 1))
        variance = _roughness(slopes) + rows * UPRIGHTS * uprights + 1
        if neighbour is not None:
            variance = (variance + rows * OWN_SCRATCHES * neighbour.streaks) / NEIGHBOUR_WEIGHT
        weights += 1 / variance
        sums += slopes / variance
    return sums * pattern, weights * pattern**2


def _solved(sums: Plane, totals: Plane, doubt: Plane, rows: float) -> Plane:
    firmness = np.ascontiguousarray(1 / (INDEPENDENT * rows * doubt**2 + 1e-9), np.float32)
    return _integrated(_along(sums, rows), _along(totals, rows), firmness)


@kernel
def _integrated(sums: Plane, totals: Plane, firmness: Plane) -> Plane:
    """Minimises Σ totals × (Δx − sums / totals)² + Σ firmness × x² across each row, by Thomas's algorithm."""
    rows, columns = sums.shape
    solved, carried, values = np.zeros_like(sums), np.zeros(columns), np.zeros(columns)
    for y in range(rows):
        for x in range(1, columns - 1):
            left, right = totals[y, x - 1], totals[y, x]
            divisor = firmness[y, x] + left * (1 - carried[x - 1]) + right
            carried[x] = right / divisor
            values[x] = (sums[y, x - 1] - sums[y, x] + left * values[x - 1]) / divisor
        for x in range(columns - 2, 0, -1):
            solved[y, x] = values[x] + carried[x] * solved[y, x + 1]
    return solved


def _slopes(levels: Array) -> Array:
    return cv2.transform(np.diff(levels, axis=1, append=levels[:, -1:]), _AXES)


def _roughness(slopes: Array) -> Array:
    """Their power, in so far as they change down the picture, as a streak's do not."""
    return np.asarray(cv2.blur((slopes - _along(slopes, 3)) ** 2, (5, 3)))


def _total(colours: Array) -> Plane:
    return np.asarray(colours[..., 0] + colours[..., 1] + colours[..., 2])


def _along(values: Array, rows: float) -> Array:
    flat = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    return np.asarray(cv2.GaussianBlur(flat, (1, 2 * round(2.5 * rows) + 1), 0, sigmaY=rows)).reshape(values.shape)

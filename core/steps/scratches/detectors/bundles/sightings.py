"""The curves that the line network sees on one picture."""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.context import Context
from reelmend.core.edits.lines import WIDEST, Line
from reelmend.core.edits.tracks import leap
from reelmend.core.steps.scratches.detectors.bundles.curves import curves_in, outline
from reelmend.core.steps.scratches.detectors.strips import FLOW_CELL, Grid, flows_around
from reelmend.core.steps.scratches.strands.network import Reading, read
from reelmend.core.steps.scratches.strands.planes import ROWS
from reelmend.core.steps.scratches.strands.views import lined_up, paired

BAND = 4
"""The network's rows in each band. Curves are traced from band to band."""
FAINTEST_STRAND = 0.12
"""Of the plainest beside it."""
BESIDE = 3 * FLOW_CELL
"""How far from a curve the picture's own motion is read, in the grid's pixels."""
ROUGH_HAND = 0.015
"""Of the picture's width: how far from a scratch the operator may draw."""


class Sighting(NamedTuple):
    line: Line
    length: float
    """The share of the picture's height over which it shows."""
    certainty: float
    """The network's, along it."""
    novelty: float | None
    """The share of it that neither neighbouring picture has at the same place in the scene."""
    travel: float | None
    """How far the picture beside it moves sideways to the next, in source pixels."""
    parting: float
    """How differently the picture moves on its two sides, in the grid's pixels."""
    colour: tuple[float, ...]


class Looked(NamedTuple):
    """A picture as the network was shown it, and what it said."""

    own: Array
    others: list[Array]
    reading: Reading
    flows: list[Array]
    """The coarse flow to each of the others."""
    onward: Array | None
    """That to the next picture."""


def look(context: Context, grid: Grid, accepted: Plane | None = None) -> Looked:
    def view(index: int) -> Array:
        key = "paired rows", index, grid.level, grid.box
        return context.reel.cache.get(
            key, lambda: paired(context.reel.picture(index).reduced_colour(grid.level)[grid.box.slices])
        )

    flows = flows_around(context, grid)
    own, others = view(context.index), [lined_up(view(index), vectors) for index, vectors in flows.items()]
    onward = flows.get(max(flows, default=0)) if context.after(1) else None
    return Looked(own, others, read(own, others, accepted), list(flows.values()), onward)


def sightings_in(context: Context, grid: Grid, accepted: Plane | None = None) -> tuple[Sighting, ...]:
    looked, channels = look(context, grid, accepted), context.reel.picture(context.index).channels
    chance = banded(looked.reading.chance)
    sightings = (_measured(looked, chance, *cells, grid, context.index) for cells in curves_in(chance))
    return tuple(each._replace(colour=each.colour[:channels]) for each in sightings)


def sighting_along(context: Context, grid: Grid, drawn: Line) -> Sighting | None:
    """The curve that the operator meant, whose word makes the network readier to see one there."""
    rows = (grid.box.top + ROWS * (np.arange(max(1, grid.box.height // ROWS)) + 0.5)) * grid.scale
    leeway = max(ROUGH_HAND * grid.box.width, 6)
    near = np.abs(np.arange(grid.box.width) - grid.column(drawn.centres(rows))[:, None]) <= leeway
    seen = sightings_in(context, grid, (near & ((rows >= drawn.top) & (rows < drawn.bottom))[:, None]) * np.float32(1))

    def misfit(each: Sighting) -> float:
        shared = min(each.line.bottom, drawn.bottom) - max(each.line.top, drawn.top)
        return each.line.gap_to(drawn) / (leeway * grid.scale) + 0.7 * (1 - shared / (drawn.bottom - drawn.top))

    return min((each for each in seen if misfit(each) <= 1), key=misfit, default=None)


def sighting_after(context: Context, grid: Grid, last: Line, step: int) -> Sighting | None:
    """What has become of a curve on a later picture, or with `step` −1 what it was on an earlier."""
    seen = sightings_in(context, grid)
    near = [(leap(*(last, each.line)[::step]), each) for each in seen]
    return min((entry for entry in near if entry[0] <= 1), key=lambda e: e[0] - e[1].length, default=(0, None))[1]


def banded(array: Array) -> Array:
    size = array.shape[1], max(1, round(len(array) / BAND))
    return cv2.resize(array, size, interpolation=cv2.INTER_AREA)


def _measured(looked: Looked, chance: Plane, bands: Array, columns: Array, grid: Grid, frame: int) -> Sighting:
    held, lefts, rights = outline(bands, columns)
    window = slice(max(lefts.min() - 6, 0), rights.max() + 7)
    cells, damage = (bands, columns - window.start), looked.reading.damage(window)
    in_bands = banded(damage)
    size = np.abs(in_bands).max(axis=2)
    depths, likeliest = np.zeros((2, len(chance)))
    np.maximum.at(depths, bands, size[cells])
    np.maximum.at(likeliest, bands, chance[bands, columns])
    colour = np.average(in_bands[cells], axis=0, weights=size[cells] ** 3 + 1e-6)
    width = _strand_width(size, cells)
    # A strand is a crest of the damage. The odds reach further, over its flanks.
    crests = (size >= cv2.dilate(size, np.ones((1, 5), np.uint8)))[cells] & (chance[bands, columns] > 0.5)
    crests &= size[cells] > np.maximum(FAINTEST_STRAND * depths[bands], 3)
    held, lefts, rights = outline(*(each[crests | (size[cells] == depths[bands])] for each in (bands, columns)))

    # The first and last band reach to their outer edges.
    places = held + 0.5 + 0.5 * (held == held[-1]) - 0.5 * (held == held[0])
    rows = (grid.box.top + places * grid.box.height / len(chance)) * grid.scale
    half = 1 + len(chance) // 30
    lefts, rights = (_envelope(side, held, half, sign) for side, sign in ((lefts, -1), (rights, 1)))
    line = Line.through(
        frame,
        rows,
        grid.source_x((lefts + rights) / 2),
        ((rights - lefts) / 2 - 0.5).clip(0) * grid.scale,
        depths[held],
        min(width * grid.scale, WIDEST),
        float(np.sign(colour.sum()) or 1) * max(float(np.median(depths[held])), 1),
    )
    travel, middles = None, (lefts + rights) / 2
    if looked.onward is not None:
        travel = float(np.median(_sideways(looked.onward, held, middles))) * grid.scale
    sides = [[_sideways(flow, held, at) for at in (lefts - BESIDE, rights + BESIDE)] for flow in looked.flows]
    parting = max((float(np.median(np.abs(left - right))) for left, right in sides), default=0.0)
    novelty = _novelty(damage, [looked.own[:, window] - other[:, window] for other in looked.others], cells)
    length, certainty = len(held) / len(chance), float(likeliest[held].mean())
    return Sighting(line, length, certainty, novelty, travel, parting, tuple(colour.tolist()))


def _sideways(flow: Array, bands: Array, columns: Array) -> Array:
    down = (bands * BAND * ROWS // FLOW_CELL).clip(0, len(flow) - 1)
    return np.asarray(flow[down, (columns // FLOW_CELL).astype(np.intp).clip(0, flow.shape[1] - 1), 0])


def _envelope(side: Array, bands: Array, half: int, sign: int) -> Array:
    """A smooth edge that leaves out none of a ragged one, which strands that come and go give a bundle."""
    near = np.abs(bands[:, None] - bands) <= half
    weights = near / near.sum(axis=1, keepdims=True)
    away = bands - (weights @ bands)[:, None]
    slopes = (weights * away) @ side / ((weights * away**2).sum(axis=1) + 0.1)
    trend = weights @ side + slopes * away.diagonal()
    return np.asarray(trend + sign * np.where(near, sign * (side - trend), 0).max(axis=1))


def _strand_width(size: Plane, cells: tuple[Array, Array]) -> float:
    """At half depth, from how steeply the damage falls: the same for one bell-shaped strand as for many."""
    slopes = np.gradient(size, axis=1)
    inside = cv2.dilate(_mask(size.shape, cells), np.ones((1, 5), np.uint8)).view(bool)
    spread = np.sqrt((size[inside] ** 2).sum() / (2 * (slopes[inside] ** 2).sum() + 1e-6))
    return float(np.clip(2.355 * np.sqrt(max(spread**2 - 0.5, 0.2)), 1, 8))


def _mask(shape: tuple[int, ...], cells: tuple[Array, Array]) -> Array:
    mask = np.zeros(shape[:2], np.uint8)
    mask[cells] = 1
    return mask


def _novelty(damage: Array, changes: list[Array], cells: tuple[Array, Array]) -> float | None:
    def fine(levels: Array) -> Array:
        strips = banded(levels)
        # The blur hides that lining a neighbour up softens it.
        return np.asarray(cv2.GaussianBlur(strips, (7, 1), 1.2) - cv2.blur(strips, (13, 1)))[cells]

    pattern = fine(damage)
    # No band counts for more than wholly new, so an edge that the motion got wrong cannot speak for the rest.
    power = np.bincount(cells[0], (pattern**2).sum(axis=1))
    weights = np.sqrt(power) + 1e-6
    shares = [np.bincount(cells[0], (fine(change) * pattern).sum(axis=1)) / (power + 1e-3) for change in changes]
    return float(np.average(np.min(shares, axis=0).clip(-0.5, 1), weights=weights)) if shares else None

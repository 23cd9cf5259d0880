"""Lifts bent lines and bundles of strands off the picture, as the line network reads them."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region, paint
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.media.picture import Patch
from reelmend.core.motion.field import sample
from reelmend.core.steps.scratches.detectors.strips import Grid, coarse_flow
from reelmend.core.steps.scratches.repairs.streaks import refined
from reelmend.core.steps.scratches.strands.network import read
from reelmend.core.steps.scratches.strands.planes import ROWS

SLACK = 2
"""Working pixels by which a corridor is widened, for faint strands at its edge."""
SURROUNDINGS = 24
"""The network's columns that it is shown to each side of a corridor."""
USUAL_STRAND = 2.5
"""The network's columns across a strand, at the least. A fine scratch on a large scan is read at full size."""
LEAST_LIGHT, LEAST_ROOM = 0.35, 8.0
"""As a share, and in levels: dividing by less would only lift noise."""
UNLIKELY, LIKELY = -4.0, -2.0
"""Log odds between which a repair fades in, so that the picture between the strands keeps its code values."""


def repair(context: Context, lines: Sequence[Line]) -> list[Patch]:
    area = context.area
    grid = Grid.over(context.picture, area, ROWS)
    corridors = [(line, line.region(area, line._replace(course=()).reach + SLACK * grid.scale)) for line in lines]
    corridors = sorted((each for each in corridors if not each[1].empty), key=lambda each: each[1].box.left)
    if not corridors or not grid.searchable:
        return []
    flows = {index: coarse_flow(context.motion(index), grid) for index in (*context.before(1), *context.after(1))}
    windows: list[tuple[int, list[tuple[Line, Region]]]] = []
    for line, region in corridors:
        right, held = windows.pop() if windows and region.box.left < windows[-1][0] else (0, [])
        windows.append((max(right, region.box.right + SURROUNDINGS * grid.scale), [*held, (line, region)]))
    patches = []
    for _, held in windows:
        context.progress.check()
        step = 1 << int(np.clip(np.log2(max(line.width for line, _ in held) / USUAL_STRAND), 0, grid.level + 1))
        patches.append(_lifted(context, [region for _, region in held], step, grid, flows))
    return patches


def _lifted(context: Context, regions: list[Region], step: int, grid: Grid, flows: dict[int, Array]) -> Patch:
    """`step` is how many of the scan's columns make one of the network's."""
    area, sides = context.area, np.array([region.box for region in regions])
    inner = area._replace(left=int(sides[:, 0].min()), right=int(sides[:, 2].max()))
    box = inner.grown(SURROUNDINGS * step).clipped(area)
    size = max(1, box.width // step), max(1, box.height // (ROWS * grid.scale))
    corridor, scanned = paint(regions, box), context.picture.colour(box)
    others = [_neighbour(context, index, vectors, grid, box, size) for index, vectors in flows.items()]
    own = _shrunk(scanned, size)
    reading = read(own, others, (_shrunk(corridor.astype(np.float32), size)[..., 0] > 0.3) * np.float32(1))
    strength = ((cv2.dilate(reading.odds, np.ones((1, 5), np.uint8)) - UNLIKELY) / (LIKELY - UNLIKELY)).clip(0, 1)[
        ..., None
    ]

    def enlarged(planes: Array) -> Array:
        planes = planes.mean(axis=2) if planes.shape[2] > scanned.shape[2] else planes
        whole = cv2.resize(planes, (box.width, box.height), interpolation=cv2.INTER_CUBIC)
        return np.atleast_3d(whole)[inner.within(box)]

    damage = reading.damage() * strength
    chance = reading.chance
    for region in regions if min(size) > 2 else ():
        damage = refined(reading.views, damage, chance * _shrunk(region.mask_in(box).astype(np.float32), size)[..., 0])
    # Detail finer than the network saw was dimmed with the rest, by the share of light that the scratch let through.
    room = np.where(damage > 0, 255 - own, own).clip(0) + LEAST_ROOM
    gain = np.minimum(1 + np.abs(damage) / room, 1 / LEAST_LIGHT)
    fine = scanned[inner.within(box)] - enlarged(own)
    restored = scanned[inner.within(box)] - enlarged(damage) + fine * enlarged(gain - 1)
    return Patch(Region(inner, corridor[inner.within(box)] & (enlarged(strength)[..., 0] > 0.02)), restored)


def _shrunk(levels: Array, size: tuple[int, int]) -> Array:
    small = cv2.resize(levels, size, interpolation=cv2.INTER_AREA)
    return small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2RGB)


def _neighbour(context: Context, index: int, vectors: Array, grid: Grid, box: Box, size: tuple[int, int]) -> Array:
    """What another picture has in the box, at the network's size."""
    steps = np.array([box.width / size[0], box.height / size[1]], np.float32)
    places = (np.dstack(np.meshgrid(*map(np.arange, size))).astype(np.float32) + 0.5) * steps + np.array(box[:2])
    cells = (places / grid.scale - np.array(grid.box[:2])) * (
        vectors.shape[1::-1] / np.array([grid.box.width, grid.box.height])
    )
    moves = sample(vectors, (cells - 0.5).astype(np.float32)) * grid.scale
    # Its columns are averaged in step with this picture's, so that what stands still stays as sharp.
    spare = [int(np.ceil(max(side, 0) / steps[0])) + 1 for side in (-moves[..., 0].min(), moves[..., 0].max())]
    left, right = round(box.left - spare[0] * steps[0]), round(box.right + spare[1] * steps[0])
    wide = box._replace(left=left, right=right).clipped(context.area)
    columns = max(1, round(wide.width / steps[0]))
    other = _shrunk(context.reel.picture(index).colour(wide), (columns, size[1]))
    arrivals = (places + moves - np.array(wide[:2])) * np.array([columns / wide.width, 1 / steps[1]]) - 0.5
    return sample(other, arrivals.astype(np.float32))

"""What a traced line looks like: its width, depth, colour and ends."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.arrays import Array
from reelmend.core.edits.lines import Line
from reelmend.core.scratches import kalman
from reelmend.core.scratches.chains import best_run
from reelmend.core.scratches.following import Trace
from reelmend.core.scratches.strips import FEWEST_STRIPS, Grid, Strips

OFFSETS = np.arange(-9, 9.1, 0.5, dtype=np.float32)
"""The columns, from the centre, at which a line's cross-section is read."""
_MIDDLE = len(OFFSETS) // 2


@dataclass(frozen=True, eq=False)
class Appearance:
    """Sizes are in the grid's pixels and strips."""

    sections: Array
    """(pictures, strips, offsets)."""
    width: float
    contrast: float
    top: float
    bottom: float
    coverage: float
    """The share of the picture's height over which the line shows, or could not be expected to."""

    @property
    def run(self) -> slice:
        return slice(int(self.top), int(np.ceil(self.bottom)))


def cross_sections(levels: Array, path: Array) -> Array:
    """(strips, offsets): the strips of one picture, read across a path."""
    columns = path.astype(np.float32)[:, None] + OFFSETS
    rows = np.repeat(np.arange(len(path), dtype=np.float32)[:, None], len(OFFSETS), axis=1)
    levels = levels.astype(np.float32, copy=False)
    return cv2.remap(levels, columns, rows, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)


def centre_and_sides(sections: Array, width: float) -> tuple[Array, Array, Array]:
    """The level on a line of that width, and just to its left and right."""
    core, side = int(width / 2), min(round(2 * width + 1), _MIDDLE - 1)
    centre, left, right = (
        sections[..., at - reach : at + reach + 1].mean(axis=-1)
        for at, reach in ((_MIDDLE, core), (_MIDDLE - side, 1), (_MIDDLE + side, 1))
    )
    return centre, left, right


def appearance_of(trace: Trace, strips: Sequence[Strips]) -> Appearance:
    pictures = [strips[index] for index in trace.pictures]
    sections = np.array([cross_sections(each.levels, path) for each, path in zip(pictures, trace.paths, strict=True)])
    width = _width(trace.sign * np.tensordot(trace.weights + 1e-6, sections, 2) / (trace.weights + 1e-6).sum())
    centre, left, right = centre_and_sides(sections, width)
    ground = (left + right) / 2
    depth = trace.sign * (centre - ground)
    columns = trace.paths.astype(np.intp).clip(0, pictures[0].clutter.shape[1] - 1)
    rows = np.arange(columns.shape[1])
    clutter = np.array([each.clutter[rows, at] for each, at in zip(pictures, columns, strict=True)], np.float32)
    room = np.maximum(255 - ground if trace.sign > 0 else ground, 4)
    doubt = clutter + np.abs(left - right) / 4
    top, bottom, coverage = _extent(depth, room, doubt, trace)
    contrast = float(np.median(depth[:, int(top) : int(np.ceil(bottom))]))
    return Appearance(sections, width, trace.sign * max(contrast, 0.0), top, bottom, coverage)


def coloured(trace: Trace, appearance: Appearance, strips: Sequence[Strips]) -> tuple[Appearance, list[float]]:
    """Adds the contrast in each channel. Video smears colour sideways, so a coloured line may prove wider."""
    every = -(-len(trace.pictures) // 8)
    sections = [
        [cross_sections(plane, path)[appearance.run] for plane in np.moveaxis(strips[index].colour, 2, 0)]
        for index, path in zip(trace.pictures[::every], trace.paths[::every], strict=True)
    ]
    channels: Array = np.concatenate(sections, axis=1)
    profiles = np.median(channels - (channels[..., :1] + channels[..., -1:]) / 2, axis=1)
    colour = profiles[:, _MIDDLE]
    tint = colour - colour.mean()
    if np.abs(tint).max() > max(5, 0.2 * abs(appearance.contrast)):
        appearance = dataclasses.replace(appearance, width=max(appearance.width, min(_width(tint @ profiles), 5)))
    return appearance, [float(level) for level in colour]


def lines_of(trace: Trace, appearance: Appearance, strips: Sequence[Strips], grid: Grid) -> list[Line]:
    """The trace in source pixels, on every copy of each of its pictures."""
    ends = np.linspace(appearance.top, appearance.bottom, 3)
    top, _, bottom = np.rint(grid.source_y(ends)).astype(int).tolist()
    xs = grid.source_x(trace.states @ kalman.observation(ends / grid.strips - 0.5).T).tolist()
    contrast = trace.sign * max(abs(appearance.contrast), 1)
    # The strips leave a few rows over at the edges of the picture.
    rows = (
        grid.area.top if appearance.top <= 0 else top,
        grid.area.bottom if appearance.bottom >= grid.strips else bottom,
    )
    lines = []
    for index, (x_top, x, x_bottom) in zip(trace.pictures, xs, strict=True):
        line = Line(0, top, bottom, x_top, x, x_bottom, appearance.width * grid.scale, contrast).spanning(*rows)
        lines += [line._replace(frame=frame) for frame in strips[index].copies]
    return lines


def _width(profile: Array) -> float:
    """Of a cross-section that peaks in the middle, at half its height."""
    profile = (profile[_MIDDLE:] + profile[_MIDDLE::-1]) / 2
    # The foot is where the fall from the centre has all but stopped.
    fallen = profile[:3].max() - profile
    foot = next((at for at in range(3, _MIDDLE - 1) if fallen[at + 2] - fallen[at] < 0.08 * fallen[at]), _MIDDLE)
    fallen = np.maximum.accumulate(np.where(np.arange(len(fallen)) < profile[:3].argmax(), 0, fallen))
    return float(np.clip(2 * np.interp(fallen[foot] / 2, fallen, OFFSETS[_MIDDLE:]), 1, 9))


def _extent(depth: Array, room: Array, doubt: Array, trace: Trace) -> tuple[float, float, float]:
    """Where the line starts and ends, in strips, and its coverage.

    `room` is how far the picture could be pushed towards black or white. A line cannot show where there is none,
    so such strips say nothing either way.
    """
    seen = trace.weights.sum(axis=1) > 0
    if seen.any():
        depth, room, doubt = depth[seen], room[seen], doubt[seen]
    trust = 1 / doubt**2
    depth, room = ((trust * each).sum(axis=0) / trust.sum(axis=0) for each in (depth, room))
    variance = 1.5 / trust.mean(axis=0) / min(len(trust), 6)
    opacity = max(float(np.median((depth / room)[trace.seed.first : trace.seed.stop])), 1e-3)
    expected = opacity * room
    share = depth / expected
    certainty = expected**2 / (variance + (0.35 * expected) ** 2 + (opacity * 25) ** 2 * (opacity > 0.1))
    votes = certainty * (share.clip(0, 1) - 0.4)
    shown = float(np.average(share.clip(0, 0.6) / 0.6, weights=certainty.clip(1e-6, 3)))
    # Most scratches run from edge to edge.
    votes[[0, -1]] += 1.0
    first, stop = best_run(votes + 0.05)
    if stop - first < FEWEST_STRIPS:
        return trace.seed.first, trace.seed.stop, shown

    def filled(inside: int, outside: int, further: int) -> float:
        full = max(float(share[further]), 0.5)
        return float((share[[inside, outside]] / full).clip(0, 1).sum())

    top = first + 1 - filled(first, first - 1, first + 1) if first else 0
    bottom = stop - 1 + filled(stop - 1, stop, stop - 2) if stop < len(votes) else stop
    return top, bottom, shown

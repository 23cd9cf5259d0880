"""What a traced line looks like: its width, depth, colour and ends."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.edits.lines import WIDEST, Line
from reelmend.core.steps.scratches.detectors import kalman
from reelmend.core.steps.scratches.detectors.chains import Chain, best_run, read_across
from reelmend.core.steps.scratches.detectors.following import Trace
from reelmend.core.steps.scratches.detectors.strips import FEWEST_STRIPS, Grid, Strips
from reelmend.core.steps.scratches.detectors.volume import Volume

OFFSETS = np.arange(-9, 9.1, 0.5)
"""The columns, from the centre, at which a line's cross-section is read."""
_MIDDLE = len(OFFSETS) // 2
SHORT_OF_FULL = 35
MOST_PICTURES = 12
"""More would tell little more."""


@dataclass(frozen=True, eq=False)
class Appearance:
    """Sizes are in the grid's pixels and strips."""

    sample: Trace
    """The pictures it was measured on."""
    depth: Array
    """(those pictures, strips): how far it stands out, in the direction of its sign."""
    step: Array
    """How much its two sides differ."""
    width: float
    contrast: float
    top: float
    bottom: float
    coverage: float
    """The share of the picture's height over which the line shows, or could not be expected to."""
    run: slice
    """The strips in which it shows. It may go on unseen, as far as `top` and `bottom`."""


def centre_and_sides(levels: Array, trace: Trace, width: float) -> Array:
    """(3, pictures, strips): the level on a line of that width, and just to its left and right."""
    side = min(width + 0.5, 8.5)
    offsets = np.array([-width / 8, width / 8, -side - 0.3, -side + 0.3, side - 0.3, side + 0.3])
    sections = read_across(levels, trace.pictures, trace.paths, offsets)
    return np.asarray((sections[..., ::2] + sections[..., 1::2]) / 2).transpose(2, 0, 1)


def appearance_of(trace: Trace, volume: Volume) -> Appearance:
    sample = trace.some(MOST_PICTURES)
    weights = sample.weights.ravel() + 1e-6
    sections = read_across(volume.levels, sample.pictures, sample.paths, OFFSETS).reshape(len(weights), -1)
    width = _width(trace.sign * weights @ sections / weights.sum())
    centre, left, right = centre_and_sides(volume.levels, sample, width)
    ground, step = (left + right) / 2, np.abs(left - right)
    depth = trace.sign * (centre - ground)
    room = np.maximum(255 - ground if trace.sign > 0 else ground, 4)
    doubt = volume.along(volume.clutter, sample.pictures[:, None], sample.paths) + step / 4
    top, bottom, coverage, run = _extent(depth, room, doubt, trace.seed)
    contrast = float(np.median(depth[:, run]))
    return Appearance(sample, depth, step, width, trace.sign * max(contrast, 0.0), top, bottom, coverage, run)


def coloured(appearance: Appearance, volume: Volume) -> tuple[Appearance, list[float]]:
    """Adds the contrast in each channel. Video smears colour sideways, so a coloured line may prove wider."""
    sample = appearance.sample.some(6)
    planes = np.array([volume.strips[index].colour for index in sample.pictures]).transpose(3, 0, 1, 2)
    order = np.arange(len(sample.pictures))
    sections = [read_across(np.ascontiguousarray(plane), order, sample.paths, OFFSETS) for plane in planes]
    channels = np.array(sections)[:, :, appearance.run].reshape(len(planes), -1, len(OFFSETS))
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
    width, contrast = min(appearance.width * grid.scale, WIDEST), trace.sign * max(abs(appearance.contrast), 1)
    # The strips leave a few rows over at the edges of the picture.
    rows = (
        grid.area.top if appearance.top <= 0 else top,
        grid.area.bottom if appearance.bottom >= grid.strips else bottom,
    )
    lines = []
    for index, (x_top, x, x_bottom) in zip(trace.pictures, xs, strict=True):
        line = Line(0, top, bottom, x_top, x, x_bottom, width, contrast).spanning(*rows)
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


def _extent(depth: Array, room: Array, doubt: Array, seed: Chain) -> tuple[float, float, float, slice]:
    """Where the line starts and ends, in strips, its coverage, and the strips in which it shows.

    `room` is how far the picture could be pushed towards black or white. A line cannot show where there is none,
    so such strips say nothing either way.
    """
    trust = 1 / doubt**2
    depth, room = ((trust * each).sum(axis=0) / trust.sum(axis=0) for each in (depth, room))
    variance = 1.5 / trust.mean(axis=0) / min(len(trust), 6)
    opacity = max(float(np.median((depth / room)[seed.first : seed.stop])), 1e-3)
    expected = opacity * room
    share = depth / expected
    certainty = expected**2 / (variance + (0.35 * expected) ** 2 + (opacity * 25) ** 2 * (opacity > 0.1))
    votes = certainty * (share.clip(0, 1) - 0.4)
    shown = float(np.average(share.clip(0, 0.6) / 0.6, weights=certainty.clip(1e-6, 3)))
    # Not every scratch reaches full black or white, so its absence counts only where there is ample room.
    least = opacity * np.maximum(room - SHORT_OF_FULL, 0.1)
    absent = least**2 / (variance + (0.35 * least) ** 2) * ((depth / least).clip(0, 1) - 0.4)
    # Most scratches run from edge to edge.
    bias = np.full(len(votes), 0.05)
    bias[[0, -1]] = 1
    plain = slice(*best_run(votes + bias))
    first, stop = best_run(np.where(votes > 0, votes, np.minimum(absent, 0)) + bias)
    if min(stop, plain.stop) - max(first, plain.start) < FEWEST_STRIPS:
        return seed.first, seed.stop, shown, slice(seed.first, seed.stop)

    def filled(inside: int, outside: int, further: int) -> float:
        full = max(float(share[further]), 0.5)
        return float((share[[inside, outside]] / full).clip(0, 1).sum())

    top = first + 1 - filled(first, first - 1, first + 1) if first else 0
    bottom = stop - 1 + filled(stop - 1, stop, stop - 2) if stop < len(votes) else stop
    return top, bottom, shown, plain

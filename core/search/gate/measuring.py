"""Separates a fixed mark from the pictures behind it.

As a density the mark adds to every picture alike. So what is left between two pictures, once their motion is undone,
is the mark less its own shifted copy; and its edges are in the median of the edges of all of them. The mark is the
least-squares answer to both.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.base.geometry import Box, dilate
from reelmend.core.motion.field import sample
from reelmend.core.motion.nudging import nudge, shifted
from reelmend.core.steps.scratches.detectors.glimpse import Glimpse
from reelmend.core.steps.scratches.gate.tremble import density

_STEPS = 40


class Pair(NamedTuple):
    """Two consecutive pictures of a window."""

    shift: Array
    left: Plane
    """The first, less the second lined up with it."""
    valid: Mask
    variance: float
    """Of that, away from the mark."""


def pair_of(first: Glimpse, second: Glimpse, box: Box, zone: Mask, bright: bool) -> Pair | None:
    assert first.flow is not None
    whole = Box.of(first.luma)
    cells = np.array(first.flow.shape[1::-1]) / (whole.width, whole.height)
    rows, columns = np.nonzero(zone)
    places = (np.c_[columns, rows][:: 1 + len(rows) // 32] + box[:2]) * cells
    guess = np.median(sample(first.flow, places[None].astype(np.float32) - 0.5)[0], axis=0)
    steps = np.rint(guess).astype(int)
    there = box.moved(*steps.tolist())
    part = there.clipped(whole)
    if 2 * part.width * part.height < box.width * box.height:
        return None
    padding = (part.top - there.top, there.bottom - part.bottom), (part.left - there.left, there.right - part.right)
    own, other = (
        density(first.luma[box.slices], bright),
        np.pad(density(second.luma[part.slices], bright), padding, "edge"),
    )
    valid = np.pad(np.ones((part.height, part.width), bool), padding)
    ring = valid & ~dilate(zone | (shifted(zone.astype(np.float32), steps) > 0.5), 2) & dilate(zone, 14)
    if np.count_nonzero(ring) < 24:
        return None
    fine = guess - steps + nudge(own, shifted(other, guess - steps), ring.astype(np.float32))
    left = own - shifted(other, fine)
    left -= np.median(left[ring])
    return Pair(steps + fine, left, valid, float((1.25 * np.abs(left[ring]).mean()) ** 2) + 1e-5)


def fixed_part(pairs: Sequence[Pair], scenes: Sequence[Array], zone: Mask) -> Plane:
    """The mark's density, which is 0 outside `zone`. Each of `scenes` is a stack of one shot's densities."""
    ring = dilate(zone, 8) & ~dilate(zone, 1)
    edges, firmness = np.zeros(zone.shape, np.float32), 0.0
    for stack in scenes:
        down, across = (np.median(np.diff(stack, axis=axis), axis=0) for axis in (1, 2))
        beside = np.r_[down[ring[1:]], across[ring[:, 1:]], 0]
        # A scene's own edges run on for several pixels, so they count as fewer measurements.
        weight = 1 / (3 * float((beside**2).mean()) + 1e-5)
        edges += weight * _gathered(down, across)
        firmness += weight
    near = [pair for pair in pairs if (np.abs(pair.shift) < zone.shape[::-1]).all()]
    spectrum = _spectrum(near, zone.shape)
    alone = sum(1 / pair.variance for pair in pairs if all(pair is not each for each in near))
    mark = np.zeros(zone.shape, np.float32)

    def applied(guess: Plane) -> Plane:
        size = spectrum.shape[0], 2 * spectrum.shape[1] - 2
        paired = np.fft.irfft2(np.fft.rfft2(guess, size) * spectrum)[: len(guess), : guess.shape[1]]
        smooth = firmness * _gathered(np.diff(guess, axis=0), np.diff(guess, axis=1))
        return np.asarray((paired + smooth + (alone + 1e-3 * firmness) * guess) * zone, np.float32)

    for round_ in range(3 if pairs else 1):
        pull = edges - firmness * _gathered(np.diff(mark, axis=0), np.diff(mark, axis=1))
        for pair in pairs if round_ else ():
            # Something that passes in front of the scene must not count for more than a little noise.
            limit = 2.5 * pair.variance**0.5 + 0.1 * mark.max()
            error = (pair.left - mark + _moved(mark, pair.shift)).clip(-limit, limit) * pair.valid / pair.variance
            pull += error - _moved(error, -pair.shift)
        if round_:
            mark += _solved(applied, pull * zone)
        else:
            mark += _solved(lambda guess: _smoothness(guess, firmness, zone), pull * zone)
    return mark


def vote(mark: Plane, pairs: Sequence[Pair]) -> tuple[float, float]:
    """From −1 if the mark moves with the picture to 1 if it stays; and how far the pictures can tell, in deviations."""
    gain = stake = evidence = 0.0
    for pair in pairs:
        expected = (mark - _moved(mark, pair.shift)) * pair.valid
        weights = np.abs(expected) / pair.variance**0.5
        gain += float((weights * (np.abs(pair.left) - np.abs(pair.left - expected))).sum())
        stake += float((weights * np.abs(expected)).sum())
        evidence += float((weights**2).sum())
    return gain / (stake + 1e-9), evidence**0.5


def _moved(plane: Plane, shift: Array) -> Plane:
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(plane.astype(np.float32), np.c_[np.eye(2), shift], plane.shape[::-1], flags=flags)


def _gathered(down: Plane, across: Plane) -> Plane:
    """The transpose of taking differences down and across."""
    total = np.zeros((len(across), down.shape[1]), np.float32)
    total[1:] += down
    total[:-1] -= down
    total[:, 1:] += across
    total[:, :-1] -= across
    return total


def _smoothness(guess: Plane, firmness: float, zone: Mask) -> Plane:
    return np.asarray(firmness * (_gathered(np.diff(guess, axis=0), np.diff(guess, axis=1)) + 1e-3 * guess) * zone)


def _spectrum(pairs: Sequence[Pair], shape: tuple[int, ...]) -> Array:
    """Of subtracting each pair's shifted copy and gathering that back, with room enough not to wrap round."""
    reach = np.max([np.abs(pair.shift) for pair in pairs] or [np.zeros(2)], axis=0)
    rows, columns = (
        2 * cv2.getOptimalDFTSize(int(side + more) // 2 + 2) for side, more in zip(shape, reach[::-1], strict=True)
    )
    down, across = np.fft.fftfreq(rows)[:, None], np.fft.rfftfreq(columns)
    spectrum = np.zeros((rows, len(across)), np.float32)
    for pair in pairs:
        spectrum += (2 - 2 * np.cos(2 * np.pi * (across * pair.shift[0] + down * pair.shift[1]))) / pair.variance
    return spectrum


def _solved(applied: Callable[[Plane], Plane], target: Plane) -> Plane:
    """By conjugate gradients."""
    answer, rest = np.zeros_like(target), target.copy()
    direction, size = rest.copy(), float((rest**2).sum())
    enough = 1e-4 * size
    for _ in range(_STEPS):
        if size <= enough:
            break
        bent = applied(direction)
        step = size / (float((direction * bent).sum()) + 1e-30)
        answer, rest = answer + step * direction, rest - step * bent
        size, last = float((rest**2).sum()), size
        direction = rest + size / last * direction
    return answer

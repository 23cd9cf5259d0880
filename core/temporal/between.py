"""A picture that was never taken, made from the motion between those on both sides of it."""

import math

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour, Plane
from reelmend.core.media.picture import luma_of
from reelmend.core.motion.field import sample
from reelmend.core.motion.pyramid import exposure_match

WORKING_PIXELS = 600_000
"""Motion is measured on no more than these, so that its cost does not grow with the scan."""
SMALLEST_SIDE = 32
"""Pixels. Optical flow needs a few patches each way; a smaller picture is only dissolved."""
BORROWED_FROM = 0.02
"""Of the width. At a moving edge the flow is smeared, and the right vector lies about this far to one side."""
TOLERANCE = 2.5
"""Levels. A motion that fits this much worse than the best counts for 1/e as much."""
SPECK_LEVELS, LARGEST_SPECK = 14, 0.002
"""How far dirt stands out from both its neighbours in time, and the most of the picture that one piece covers."""
GRAIN_SLIDE = 5, 7
"""Pixels down and across: beyond the size of a grain, yet near enough to have the same strength."""


def between(
    before: Colour, after: Colour, place: int, gap: int, earlier: Colour | None = None, later: Colour | None = None
) -> Colour:
    """The picture `place` steps after `before`, where `after` is `gap` steps after it.

    `earlier` and `later` lie one step further out. They show how the motion bends, and which spots are dirt.
    """
    share = place / gap
    if min(before.shape[:2]) < SMALLEST_SIDE:
        return np.asarray(before + np.float32(share) * (after - before))
    first = _guide(before)
    second = _guide(after, first)
    forward, backward = _flow(first, second), _flow(second, first)
    back = None if earlier is None else _flow(first, _guide(earlier, first))
    on = None if later is None else _flow(second, _guide(later, first))
    cleaned = (
        before if earlier is None or back is None else _without_dirt(before, (earlier, back), (after, forward)),
        after if later is None or on is None else _without_dirt(after, (later, on), (before, backward)),
    )
    bends = [_bend(out, across, gap, share) for out, across in ((back, forward), (on, backward)) if out is not None]
    bend = _agreed(*bends) if len(bends) == 2 else np.zeros_like(forward)
    motions = _motions(forward, backward, share)
    fits = _weights([_misfit(first, second, motion, share) for motion in motions])
    halves = [np.zeros_like(before), np.zeros_like(before)]
    for motion, fit in zip(motions, fits, strict=True):
        weight = _enlarged(sample(fit, -bend, relative=True), before)[..., None]
        motion = sample(motion, -bend, relative=True)
        for half, image, part in zip(halves, cleaned, (-share, 1 - share), strict=True):
            half += weight * _moved(image, np.float32(part) * motion - bend)
    lean = _enlarged(_lean(motions[0], share), before)[..., None]
    blend = halves[0] + lean * (halves[1] - halves[0])
    return np.asarray(blend + _lost_grain(cleaned[0], _moved(cleaned[1], forward, cv2.INTER_NEAREST), blend))


def beyond(nearest: Colour, further: Colour | None, steps: int) -> Colour:
    """The picture `steps` past `nearest`, at the end of a shot, if the motion from `further` goes on."""
    if further is None or min(nearest.shape[:2]) < SMALLEST_SIDE:
        return nearest
    guide = _guide(nearest)
    back = _flow(guide, _guide(further, guide))
    # With nothing on the other side to check it against, only the broad motion can be trusted.
    moved = _moved(nearest, np.float32(steps) * cv2.GaussianBlur(back, (0, 0), BORROWED_FROM * back.shape[1]))
    return np.asarray(moved + _lost_grain(nearest, _moved(further, back, cv2.INTER_NEAREST), moved))


def _guide(image: Colour, like: Array | None = None) -> Array:
    """The luma in bytes at the working size, with the exposure of another guide."""
    luma = luma_of(image)
    if (shrink := math.sqrt(luma.size / WORKING_PIXELS)) > 1:
        size = (max(SMALLEST_SIDE, round(side / shrink)) for side in luma.shape[::-1])
        luma = cv2.resize(luma, tuple(size), interpolation=cv2.INTER_AREA)
    gain, offset = (1, 0) if like is None else exposure_match(like.astype(np.float32), luma)
    return cv2.addWeighted(luma, float(gain), luma, 0, float(offset), dtype=cv2.CV_8U)


def _flow(first: Array, second: Array) -> Array:
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setFinestScale(0)
    return np.asarray(search.calc(first, second, None))  # type: ignore[call-overload]


def _enlarged(values: Array, like: Array) -> Array:
    return values if values.shape[:2] == like.shape[:2] else cv2.resize(values, (like.shape[1], like.shape[0]))


def _moved(image: Colour, offsets: Array, interpolation: int = cv2.INTER_CUBIC) -> Colour:
    """Read at offsets that are in pixels of the working size."""
    scale = np.array([image.shape[1] / offsets.shape[1], image.shape[0] / offsets.shape[0]], np.float32)
    flags = interpolation | cv2.WARP_RELATIVE_MAP
    moved = cv2.remap(image, _enlarged(offsets * scale, image), None, flags, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(moved).reshape(image.shape)


def _motions(forward: Array, backward: Array, share: float) -> list[Array]:
    """Guesses at the motion through each pixel of the missing picture, from the first side to the second."""
    motions = []
    for flow, part in (forward, -share), (-backward, 1 - share):
        motion = flow
        for _ in range(3):
            motion = sample(flow, np.float32(part) * motion, relative=True)
        motions.append(motion)
    reach, (height, width) = max(2, round(BORROWED_FROM * forward.shape[1])), forward.shape[:2]
    for motion, corners in zip(motions[:2], (((0, 1), (2, 1)), ((1, 0), (1, 2))), strict=True):
        padded = cv2.copyMakeBorder(motion, reach, reach, reach, reach, cv2.BORDER_REPLICATE)
        motions += [padded[y * reach :, x * reach :][:height, :width].copy() for x, y in corners]
    return motions


def _misfit(first: Array, second: Array, motion: Array, share: float) -> Plane:
    one, other = (
        sample(each, np.float32(t) * motion, relative=True) for each, t in ((first, -share), (second, 1 - share))
    )
    return cv2.GaussianBlur(cv2.absdiff(one, other).astype(np.float32), (0, 0), 3)


def _weights(misfits: list[Plane]) -> list[Plane]:
    best = np.minimum.reduce(misfits)
    # Where nothing fits, as in water or behind an edge, the mean of all the guesses is the least wrong.
    weights = [np.exp((best - misfit) / (TOLERANCE / 4 + best / 2)) for misfit in misfits]
    total = np.add.reduce(weights)
    return [weight / total for weight in weights]


def _bend(outward: Array, across: Array, gap: int, share: float) -> Array:
    """How far from the straight path a point lies, on the parabola through its places in three pictures."""
    curvature = (outward + across / np.float32(gap)) * np.float32(gap * gap / (gap + 1))
    coarse = cv2.resize(curvature, None, fx=1 / 8, fy=1 / 8, interpolation=cv2.INTER_AREA)
    coarse = cv2.GaussianBlur(cv2.merge([cv2.medianBlur(part, 5) for part in cv2.split(coarse)]), (0, 0), 1)
    return np.asarray(_enlarged(coarse, across) * np.float32(-share * (1 - share)))


def _agreed(one: Array, other: Array) -> Array:
    """Their mean, less where they differ: weave bends the path at random, and says nothing of the missing picture."""
    mean, apart = (one + other) / 2, (one - other) / 2
    power, doubt = ((each * each).sum(axis=2, keepdims=True) for each in (mean, apart))
    return np.asarray(mean * power / (power + doubt / 2 + np.float32(1e-3)))


def _lean(motion: Array, share: float) -> Plane:
    """The second side's weight. What has left the frame on one side is taken from the other."""
    inside = np.ones(motion.shape[:2], np.float32)
    flags = cv2.INTER_LINEAR | cv2.WARP_RELATIVE_MAP
    first, second = (
        weight * (cv2.remap(inside, np.float32(part) * motion, None, flags, borderMode=cv2.BORDER_CONSTANT) + 1e-3)
        for part, weight in ((-share, 1 - share), (1 - share, share))
    )
    return np.asarray(second / (first + second), np.float32)


def _without_dirt(image: Colour, *others: tuple[Colour, Array]) -> Colour:
    """Left in, a speck would show on two frames running, and the dirt step would take it for picture."""
    own, aligned = luma_of(image), []
    for other, flow in others:
        moved = _moved(other, cv2.merge([cv2.medianBlur(part, 5) for part in cv2.split(flow)]), cv2.INTER_LINEAR)
        gain, offset = exposure_match(own, luma_of(moved))
        aligned.append(moved * gain + offset)
    one, other = (cv2.blur(own - luma_of(each), (3, 3)) for each in aligned)
    least = np.minimum(abs(one), abs(other))
    spikes = (least > SPECK_LEVELS / 2) & (abs(one - other) < least / 2)
    count, labels, sizes, _ = cv2.connectedComponentsWithStats(spikes.view(np.uint8))
    strong = np.bincount(labels[spikes & (least > SPECK_LEVELS)], minlength=count) > 0
    small = sizes[:, cv2.CC_STAT_AREA] <= max(100, LARGEST_SPECK * own.size)
    specks = (strong & small)[labels.astype(np.intp)]
    cover = cv2.blur(cv2.dilate(specks.view(np.uint8), np.ones((5, 5), np.uint8)).astype(np.float32), (3, 3))
    return np.asarray(image + cover[..., None] * ((aligned[0] + aligned[1]) / 2 - image))


def _lost_grain(one: Colour, other: Colour, made: Colour) -> Colour:
    """The grain that blending took out of `made`. It is the film's own: what two aligned pictures do not share."""
    size = max(1.5, one.shape[1] / 700)

    def fine(image: Colour) -> Colour:
        return np.asarray(image - cv2.GaussianBlur(image, (0, 0), size).reshape(image.shape))

    def power(image: Colour) -> Plane:
        blocks = image.shape[1] // 16, image.shape[0] // 16
        return cv2.resize(luma_of(image) ** 2, blocks, interpolation=cv2.INTER_AREA)

    grain = fine(one - other)
    unshared, own, left = power(grain), power(fine(one)), power(fine(made))
    if not (grainy := own > 1e-3).any():
        return np.zeros_like(made)
    plain = grainy & (own <= np.quantile(own[grainy], 0.4))
    usual, lacking = float(np.median(unshared[plain])), float(np.median((own - left)[plain]))
    if min(usual, lacking) <= 0:
        return np.zeros_like(made)
    # Where the two do not line up they differ by picture, not grain, so no place may be much rougher than is usual.
    local = cv2.blur(luma_of(grain) ** 2, (7, 7))
    grain *= np.sqrt(np.float32(min(lacking / usual, 0.5)) / np.maximum(local / np.float32(1.5 * usual), 1))[..., None]
    return np.roll(grain, GRAIN_SLIDE, axis=(0, 1))

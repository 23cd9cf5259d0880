"""The default motion estimator: coarse-to-fine block matching that puts up with flicker and dirt."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.settings import Settings
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.motion.matching import SPACING, UNIT, padded, sweep

WORKING_WIDTH = 900
"""Pixels. Larger scans are halved first, so that the time does not grow with them."""
COARSEST_SIDE = 16
"""Pixels: two blocks, the least in which a match means anything."""
STIFFNESS = 6
"""The cost of each eighth of a pixel from a neighbour's vector, so that grain does not scatter flat areas."""
USUAL_CONTRAST = 45
"""Levels. Flatter pictures are lifted towards it, since the costs are tuned in levels."""
UNMATCHED = 12
"""A block whose mean error is above this many levels, and far above the usual, has found no match."""
MOST_LIFT = 2
"""Times. Any more, and grain would be matched instead of the scene."""
RIM_LEVELS, RIM_TIMES_USUAL = 3, 1.5
"""The lower bar for a block beside a large loss, which is half covered and may have matched falsely."""


class AutoMotionSettings(Settings):
    pass


def estimate(picture: Picture, other: Picture, settings: AutoMotionSettings) -> MotionField:
    finest = coarsest = picture.level_for(WORKING_WIDTH)
    while min(picture.width, picture.height) >> coarsest >= 2 * COARSEST_SIDE:
        coarsest += 1
    exposures = _exposures(*(each.reduced(min(finest + 2, coarsest))[::2, ::2] for each in (picture, other)))
    vectors: Array = np.zeros((1, 1, 2), np.float32)
    for level in range(coarsest, finest - 1, -1):
        first, second = (
            padded(_exposed(each.reduced(level), *exposure))
            for each, exposure in zip((picture, other), exposures, strict=True)
        )
        rows, columns = (-(-side // SPACING) for side in picture.reduced(level).shape)
        guesses = (2 * vectors).astype(np.int32).take(np.arange(rows) // 2, 0, mode="clip")
        guesses = guesses.take(np.arange(columns) // 2, 1, mode="clip")
        for count, first_step in enumerate(
            (2,) if level == finest else (UNIT,) if level == finest + 1 else (2 * UNIT, UNIT)
        ):
            errors = sweep(first, second, guesses, (level + count) % 2 == 1, first_step, STIFFNESS)
        vectors = cv2.merge([cv2.medianBlur(part, 3) for part in cv2.split(guesses.astype(np.float32))])
        if level > finest:
            vectors = _bridged(vectors, errors)
    return MotionField(vectors * np.float32(2**finest / UNIT), SPACING * 2**finest)


def _bridged(vectors: Array, errors: Array) -> Array:
    """Blocks that match nothing, being hidden or dirty, take the motion of those around that do."""
    usual = float(np.sort(errors[::3, ::3], axis=None)[errors[::3, ::3].size // 2])
    lost, poor = errors > max(UNMATCHED, 2 * usual), errors > max(UNMATCHED / 2, 2 * usual)
    wide, tall = (cv2.erode(poor.view(np.uint8), np.ones(shape, np.uint8)) for shape in ((2, 4), (4, 2)))
    lost |= cv2.dilate(cv2.bitwise_or(wide, tall), np.ones((5, 5), np.uint8)).view(bool) & (
        errors > max(RIM_LEVELS, RIM_TIMES_USUAL * usual)
    )
    if not lost.any() or lost.all():
        return vectors
    _, nearest = cv2.distanceTransformWithLabels(lost.view(np.uint8), cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL)
    return np.asarray(
        vectors.reshape(-1, 2).take(np.flatnonzero(~lost), axis=0).take(nearest.astype(np.intp) - 1, axis=0)
    )


def _exposures(first: Plane, second: Plane) -> list[tuple[float, float]]:
    """A gain and an offset for each picture that give both the same mean and contrast, lifting flat ones."""
    # Quantiles, because a large blotch moves the mean and the standard deviation a long way.
    quantiles = [np.sort(plane, axis=None)[[plane.size * k // 10 for k in (2, 4, 6, 8)]] for plane in (first, second)]
    means = [float(each[1] + each[2]) / 2 for each in quantiles]
    contrasts = [0.6 * float(each[3] - each[0]) + 4 for each in quantiles]
    lift = min(max(USUAL_CONTRAST / contrasts[0], 1), MOST_LIFT)
    middle = means[0] if lift == 1 else min(max(lift * means[0], 64), 160)
    gains = lift, lift * contrasts[0] / contrasts[1]
    return [(gain, middle - gain * mean) for gain, mean in zip(gains, means, strict=True)]


def _exposed(plane: Plane, gain: float, offset: float) -> Array:
    # The blur stops grain from favouring half-pixel vectors, whose interpolation would smooth it.
    soft = cv2.GaussianBlur(plane, (3, 3), 0.7)
    return cv2.addWeighted(soft, gain, soft, 0, offset, dtype=cv2.CV_8U)

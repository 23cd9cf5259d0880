"""The default motion estimator: dense inverse search on small pictures with their flicker taken out."""

import cv2
import numpy as np

from reelmend.core.arrays import Array, Plane
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.settings import Settings

WORKING_WIDTH = 560
SMALLEST_SIDE = 32


class AutoMotionSettings(Settings):
    pass


def estimate(picture: Picture, other: Picture, settings: AutoMotionSettings) -> MotionField:
    level = picture.level_for(WORKING_WIDTH)
    first, second = picture.reduced(level), other.reduced(level)
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(0)
    vectors = search.calc(_prepared(first), _prepared(second), None)  # type: ignore[call-overload]
    return MotionField(vectors[: first.shape[0], : first.shape[1]] * np.float32(2**level), 2**level)


def _prepared(plane: Plane) -> Array:
    bottom, right = (max(0, SMALLEST_SIDE - side) for side in plane.shape)
    return cv2.convertScaleAbs(cv2.copyMakeBorder(plane, 0, bottom, 0, right, cv2.BORDER_REPLICATE))

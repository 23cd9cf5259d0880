"""What the clone brush would paint anywhere on a frame, at screen size."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.context import Context
from reelmend.core.edits.retouch import Stroke
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.retouch.paint import paint_for
from reelmend.core.views.display import displayed
from reelmend.core.views.still import Viewing


def ghost_of(pipeline: Pipeline, stroke: Stroke, viewing: Viewing) -> Array | None:
    """None if there is nothing to paint from. It leaves the paint in the cache, ready for the first stroke."""

    def make(context: Context) -> Array | None:
        if (paint := paint_for(context, stroke)) is None:
            return None
        image = displayed(paint.picture.frame, viewing.look, viewing.shrink)
        image = paint.motion.warp(image, level=viewing.shrink.bit_length() - 1)
        if stroke.matched:  # near enough on any curve, for a ghost
            image = cv2.addWeighted(image, float(np.mean(paint.gain)), image, 0, float(np.mean(paint.offset)))
            image[..., 3] = 255
        dx, dy = context.hold(context.index).offset
        return np.roll(image, (-round(dy / viewing.shrink), -round(dx / viewing.shrink)), axis=(0, 1))

    return pipeline.examine("retouch", stroke.frame, make)

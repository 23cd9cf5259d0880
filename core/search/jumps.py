"""How far one frame has jumped out of line with its neighbours."""

import numpy as np

from reelmend.core.context import Context
from reelmend.core.render.pipeline import Pipeline


def nudge_into_line(pipeline: Pipeline, index: int) -> tuple[float, float] | None:
    """The move that puts it midway between the pictures on both sides, or onto the only one. None if it has neither."""

    def measure(context: Context) -> tuple[float, float] | None:
        middle = context.area.grown(-min(context.area.width, context.area.height) // 8)
        moves = [
            np.median(context.motion(other).dense(middle)[::4, ::4], axis=(0, 1))
            + context.edits.nudge_on(context.timeline.copies(other))
            for other in (*context.before(1), *context.after(1))
        ]
        right, down = np.mean(moves, axis=0).round(2).tolist() if moves else (0, 0)
        return (right, down) if moves else None

    return pipeline.examine("dirt", index, measure)

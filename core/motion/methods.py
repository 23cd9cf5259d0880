"""The table of motion estimators."""

from collections.abc import Callable
from typing import Any

from reelmend.core.base.settings import Method, Role, Section
from reelmend.core.media.picture import Picture
from reelmend.core.motion import auto, block, rigid, variational
from reelmend.core.motion.field import MotionField

Estimator = Callable[[Picture, Picture, Any], MotionField]

ESTIMATORS: dict[str, Method[Estimator]] = {
    "auto": Method(auto.estimate, auto.AutoMotionSettings, "Fast dense flow that puts up with flicker and dirt."),
    "variational": Method(
        variational.estimate, variational.VariationalSettings, "D'Amore 2007: dense flow that keeps its edges. Slow."
    ),
    "block": Method(block.estimate, block.BlockSettings, "Kokaram 2004: one vector a block, from coarse to fine."),
    "rigid": Method(rigid.estimate, rigid.RigidSettings, "Geman 1992: one whole-pixel shift for the whole picture."),
}

MOTION = Section(
    name="motion",
    title="Motion",
    roles={"method": Role("Method", "How motion between pictures is estimated, for every step.", ESTIMATORS)},
)

"""The table of motion estimators."""

from collections.abc import Callable
from typing import Any

from reelmend.core.media.picture import Picture
from reelmend.core.motion import auto
from reelmend.core.motion.field import MotionField
from reelmend.core.settings import Method, Role, Section

Estimator = Callable[[Picture, Picture, Any], MotionField]

ESTIMATORS: dict[str, Method[Estimator]] = {
    "auto": Method(auto.estimate, auto.AutoMotionSettings, "Fast dense flow that puts up with flicker and dirt."),
}

MOTION = Section(
    name="motion",
    title="Motion",
    roles={"method": Role("Method", "How motion between pictures is estimated, for every step.", ESTIMATORS)},
)

"""The table of scratch repairs: those that know about lines, then the spatial ones that dirt shares."""

from collections.abc import Callable, Sequence
from typing import Any

from reelmend.core.base.settings import Method
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.media.picture import Patch
from reelmend.core.steps.scratches.repairs import auto, profile
from reelmend.core.steps.scratches.repairs.spatial import spatial_repairs

Repair = Callable[[Context, Sequence[Line], Any], list[Patch]]

REPAIRS: dict[str, Method[Repair]] = {
    "auto": auto.METHOD,
    "profile": profile.METHOD,
    **spatial_repairs(),
}

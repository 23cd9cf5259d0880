"""What a denoising method hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from reelmend.core.base.arrays import Array, Colour
from reelmend.core.context import Context


@dataclass(frozen=True, eq=False)
class Denoised:
    colour: Colour
    """The clean picture, covering `context.area`. One channel for a colour picture is its new luma."""
    fields: Mapping[str, Array] = field(default_factory=dict)
    curves: Mapping[str, tuple[float, ...]] = field(default_factory=dict)


Denoiser: TypeAlias = Callable[[Context, Any], Denoised]

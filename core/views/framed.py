"""How a reframed picture lies against its scan, for the viewer."""

from dataclasses import dataclass

import numpy as np

from reelmend.core.analysis.film.hold import Hold
from reelmend.core.base.arrays import Array
from reelmend.core.render.pipeline import Pipeline, Rendered
from reelmend.core.steps.reframe.framing import Crop


@dataclass(frozen=True, eq=False)
class Framed:
    size: tuple[int, int]
    """The output's."""
    scale: tuple[float, float]
    """The scan's pixels that one of the output's covers on screen, across and down."""
    hold: Hold
    crop: Crop | None
    """If the reframe step is on."""
    gauge: str | None
    to_scan: Array
    """The 2×3 matrix from the crop's coordinates."""


def framed_of(pipeline: Pipeline, rendered: Rendered) -> Framed | None:
    """None if neither the reframe step nor a size bears on the frame."""
    framing, hold, crop = pipeline.framer.framing(rendered.index), rendered.hold, pipeline.framer.crop(rendered.index)
    if framing is None and rendered.crop is None:
        return None
    aspect, shape, film = (
        pipeline.scan.source.info.pixel_aspect,
        pipeline.framer.shape,
        pipeline.framer.film if rendered.crop else None,
    )
    down = crop.shape(aspect).height / framing.content.height if framing else 1.0
    turn, shift = hold.turn, hold.shift + hold.turn * complex(*hold.offset)
    to_usual = np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]])
    to_scan = np.linalg.inv(crop.straightening @ to_usual)[:2]
    scale = down * float(shape.pixel_aspect / aspect), down
    return Framed((shape.width, shape.height), scale, hold, rendered.crop, film.gauge.title if film else None, to_scan)

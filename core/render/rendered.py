"""A frame after its steps, and the last things done to it: weaving its fields, and framing it."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from reelmend.core.analysis.film.hold import Hold
from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.geometry import paint
from reelmend.core.context import Outcome
from reelmend.core.media.picture import Picture
from reelmend.core.render import fields
from reelmend.core.render.reshaping import reshaped
from reelmend.core.steps.dirt.blotch import Detection
from reelmend.core.steps.reframe.framing import Crop, Framing
from reelmend.core.steps.stabilise.register import Move

UNHELD = Hold()


@dataclass(frozen=True, eq=False)
class Rendered:
    index: int
    original: Picture
    restored: Picture
    outcomes: Mapping[str, Outcome]
    """By name, for the steps that ran. Their regions are in source coordinates, and their pictures as held."""
    hold: Hold = UNHELD
    crop: Crop | None = None
    """If the reframe step is on."""

    @property
    def dirt(self) -> Detection:
        return self.outcomes["dirt"].details if "dirt" in self.outcomes else Detection()

    @property
    def transform(self) -> Array | None:
        """From source coordinates to those of the restored picture, if they differ."""
        return next((each.transform for each in self.outcomes.values() if each.transform is not None), None)

    def mask(self, *steps: str) -> Mask:
        """The pixels that these steps repaired, or any step did, in source coordinates."""
        outcomes = [each for name, each in self.outcomes.items() if not steps or name in steps]
        return paint((region for each in outcomes for region in each.repaired), self.original.box)


def woven(original: Picture, top: Rendered, bottom: Rendered) -> Rendered:
    halves, restored, outcomes = (top.original, bottom.original), original, {}
    for name in top.outcomes:
        upper, lower, picture = top.outcomes[name], bottom.outcomes[name], None
        if upper.picture or lower.picture:
            halves = upper.picture or halves[0], lower.picture or halves[1]
            restored = picture = fields.whole_picture(*halves)
        outcomes[name] = fields.whole_outcome(upper, lower, picture)
    return Rendered(top.index, original, restored, outcomes)


def framed(
    rendered: Rendered,
    framing: Framing,
    hold: Hold,
    move: Move,
    filled: Callable[[], Picture | None] | None = None,
    *,
    in_fields: bool = False,
) -> Rendered:
    """`move` and `filled` are as for `reshaped`. The transform that results goes all the way from the source."""
    frame = reshaped(rendered.restored, framing, _square(move.matrix), filled=filled, in_fields=in_fields)
    picture, earlier = Picture(frame, rendered.restored.tone), rendered.transform
    transform = framing.to_output @ _square(move.matrix) @ (np.eye(3) if earlier is None else _square(earlier))
    transform = transform @ _square(Move(1, complex(*hold.offset)).matrix)
    outcomes = {name: dataclasses.replace(each, transform=None) for name, each in rendered.outcomes.items()}
    outcomes["reframe"] = Outcome(picture, details=hold, transform=transform[:2])
    return Rendered(rendered.index, rendered.original, picture, outcomes)


def _square(matrix: Array) -> Array:
    return np.vstack([matrix, [0, 0, 1]])

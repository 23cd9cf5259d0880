"""The scratches step: repairs the lines and the gate dirt that have been accepted. `search` finds them."""

import dataclasses
from collections.abc import Hashable

from reelmend.core.base.settings import Chosen, Role
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.media.picture import Patch
from reelmend.core.steps.scratches.gate import repair as gate
from reelmend.core.steps.scratches.methods import DETECTORS, REPAIRS
from reelmend.core.steps.scratches.repairs import rain
from reelmend.core.steps.scratches.repairs.auto import POOLED_PICTURES
from reelmend.core.steps.scratches.settings import ScratchesSettings


def run(context: Context, chosen: Chosen) -> Outcome:
    lines = context.edits.tracks.accepted(context.index)
    if not lines:
        return Outcome(details=lines)
    # Gate dirt goes first: its matte is fixed, whereas a line's repair measures what is left.
    patches = [patch for line in lines if line.kind == "gate" for patch in gate.repair(context, line)]
    if scratches := [line for line in lines if line.kind in ("line", "bundle")]:
        patches += chosen["repair"](_after(context, patches), scratches)
    if curtain := next((line for line in lines if line.rain), None):
        patches += rain.repair(context, curtain, patches)
    return context.apply(patches, details=lines)


def _after(context: Context, patches: list[Patch]) -> Context:
    """With these repairs made, so that mending a scratch does not bring back the hair that it crosses."""
    picture = context.apply(patches).picture
    return dataclasses.replace(context, input=lambda _: picture) if picture else context


def _local_edits(context: Context) -> Hashable:
    book = context.edits.tracks
    if not book.accepted(context.index):
        return ()
    frames = context.index, *context.before(POOLED_PICTURES), *context.after(POOLED_PICTURES)
    shields = context.edits.marks_on(context.copies), context.edits.protected(context.index)
    return tuple(map(book.fingerprint, frames)), shields


SCRATCHES = Step(
    name="scratches",
    title="Scratches",
    settings=ScratchesSettings,
    roles={
        "detector": Role("Detector", "How lines are found.", DETECTORS),
        "repair": Role("Repair", "How the picture under an accepted line is rebuilt.", REPAIRS),
    },
    run=run,
    reach=POOLED_PICTURES,
    idle=lambda edits: not edits.tracks.any_accepted,
    local_edits=_local_edits,
    all_edits=lambda edits: (
        (edits.tracks.fingerprint(), edits.marks, edits.protections) if edits.tracks.any_accepted else ()
    ),
)

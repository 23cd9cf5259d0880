"""The scratches step: repairs the lines that have been accepted. `search` finds them."""

from collections.abc import Hashable

from reelmend.core.base.settings import Chosen, Role
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.steps.scratches.methods import DETECTORS, REPAIRS
from reelmend.core.steps.scratches.repairs import rain
from reelmend.core.steps.scratches.repairs.auto import POOLED_PICTURES
from reelmend.core.steps.scratches.settings import ScratchesSettings


def run(context: Context, chosen: Chosen) -> Outcome:
    lines = context.edits.tracks.accepted(context.index)
    if not lines:
        return Outcome(details=lines)
    patches = chosen["repair"](context, [line for line in lines if not line.rain])
    if curtain := next((line for line in lines if line.rain), None):
        patches += rain.repair(context, curtain, patches)
    return context.apply(patches, details=lines)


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

"""Lays the operator's stains and strokes over the repairs. It has no switch: it runs if there are any."""

import functools
from collections.abc import Hashable

from reelmend.core.base.geometry import Region
from reelmend.core.base.settings import Chosen, Settings
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.edits.model import Edits
from reelmend.core.edits.retouch import FURTHEST_TAKE, Stroke
from reelmend.core.media.picture import Patch
from reelmend.core.steps.retouch import stains
from reelmend.core.steps.retouch.paint import sources_of
from reelmend.core.steps.retouch.strokes import painted


class RetouchSettings(Settings):
    enabled: bool


def chosen_for(edits: Edits) -> Chosen:
    return Chosen(RetouchSettings(enabled=bool(edits.strokes or edits.stains)))


def run(context: Context, chosen: Chosen) -> Outcome:
    patches = _stains(context)
    # Each stroke is kept under a key of all before it, so that a new one costs only itself.
    laid: Hashable = "stroke", context.index, _stain_edits(context)
    for stroke, sources in _strokes(context):
        context.progress.check()
        laid = "stroke", hash((laid, stroke, sources))
        if patch := context.remember(laid, functools.partial(painted, context, stroke, tuple(patches))):
            patches = _erased(context, patches, stroke, patch) if stroke.kind == "erase" else [*patches, patch]
    if not patches:
        return Outcome()
    return Outcome(context.picture.patched(patches, context.key), tuple(patch.region for patch in patches))


def _stains(context: Context) -> list[Patch]:
    patches, shield = [], context.shield()
    for stain in context.edits.stains_on(context.index):
        if not stain.region_at(context.index, context.area).empty:
            patch = context.remember(
                ("stain", context.index, stain), functools.partial(stains.repaired, context, stain)
            )
            if not (region := patch.region.without(shield)).empty:
                patches.append(Patch(region, patch.colour))
    return patches


def _erased(context: Context, patches: list[Patch], eraser: Stroke, patch: Patch) -> list[Patch]:
    """Where it erases fully no patch is left, so those pixels keep their very codes."""
    box, cover = eraser.cover(context.area)
    bare, untouched = Region(box, cover >= 1), patch.region.without(each.region for each in patches)
    left = [Patch(each.region.without([bare]), each.colour) for each in patches]
    left.append(Patch(patch.region.without([bare, untouched]), patch.colour))
    return [each for each in left if not each.region.empty]


def _stain_edits(context: Context) -> Hashable:
    edits = context.edits
    lasting = edits.stains_on(context.index)
    return lasting and (lasting, edits.marks_on(context.copies), edits.protected(context.index))


def _strokes(context: Context) -> tuple[tuple[Stroke, Hashable], ...]:
    """Each with the frames that it reads, which are worked out once for all of a kind."""
    strokes = context.edits.strokes_on(context.copies)
    kinds = {(stroke.kind, stroke.take): stroke for stroke in strokes}
    sources = {kind: sources_of(context, stroke) for kind, stroke in kinds.items()}
    return tuple((stroke, sources[stroke.kind, stroke.take]) for stroke in strokes)


def _local_edits(context: Context) -> Hashable:
    return _stain_edits(context), _strokes(context)


RETOUCH = Step(
    name="retouch",
    title="Retouching",
    settings=RetouchSettings,
    run=run,
    reach=-(-FURTHEST_TAKE // 2),
    local_edits=_local_edits,
    all_edits=lambda edits: (edits.strokes, edits.stains),
)

"""The dirt step: detect, apply the operator's limits and marks, repair."""

import dataclasses
from collections.abc import Hashable, Iterator

from reelmend.core.base.geometry import Region, paint
from reelmend.core.base.settings import Choice, Chosen, Role
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.inpaint.painted import painted_out, stays
from reelmend.core.media.picture import Patch
from reelmend.core.steps.dirt.auto import repair as auto_repair
from reelmend.core.steps.dirt.blotch import Blotch, Detection, Patches
from reelmend.core.steps.dirt.methods import DETECTORS, REPAIRS
from reelmend.core.steps.dirt.settings import DirtSettings


def detect(context: Context, chosen: Chosen) -> Detection:
    """What will be repaired on this frame, what nearly was, and what the operator turned down."""
    detector = chosen["detector"]
    found: Detection = context.remember(("dirt", context.index, detector), lambda: detector(context))
    return _marked(context, _limited(context, found, chosen.settings))


def run(context: Context, chosen: Chosen) -> Outcome:
    detection = detect(context, chosen)
    patches = _repaired(context, detection.blotches, chosen["repair"])
    return context.apply(
        patches, details=detection, fields=detection.fields, curves={**detection.curves, **patches.curves}
    )


def _repaired(context: Context, blotches: tuple[Blotch, ...], repair: Choice) -> Patches:
    lasting = [blotch for blotch in blotches if repair.name == "auto" and _lasts(context, blotch)]
    if lasting:
        spoilt = Region(context.area, paint((blotch.region for blotch in lasting), context.area))
        rest = _repaired(context, tuple(blotch for blotch in blotches if blotch not in lasting), repair)
        return Patches([*rest, *(painted_out(context, each.region, lambda _: spoilt) for each in lasting)], rest.curves)
    # Only the default repair can be told where to take its pixels from.
    directed = [blotch for blotch in blotches if blotch.donor != "auto" and repair.name != "auto"]
    free = [blotch for blotch in blotches if blotch not in directed] if directed else blotches
    patches: list[Patch] = repair(context, free) if free else []
    others = auto_repair.repair(context, directed, auto_repair.AutoRepairSettings()) if directed else []
    return Patches(patches + others, patches.curves if isinstance(patches, Patches) else {})


def _lasts(context: Context, blotch: Blotch) -> bool:
    """Whether the neighbouring pictures would only offer the same mark."""
    return blotch.lasting or (blotch.by_operator and blotch.donor == "auto" and stays(context, blotch.region))


def _limited(context: Context, found: Detection, settings: DirtSettings) -> Detection:
    area, unwanted = context.area, {"dark": True, "bright": False}.get(settings.polarity)

    def wanted(blotches: tuple[Blotch, ...]) -> Iterator[Blotch]:
        for blotch in blotches:
            left, top, right, bottom = blotch.region.box
            if blotch.bright == unwanted:
                continue
            if not settings.growth and area[0] <= left and area[1] <= top and right <= area[2] and bottom <= area[3]:
                yield blotch
            else:
                region = blotch.region.grown(settings.growth).clipped(area)
                if not region.empty:
                    yield blotch if region is blotch.region else dataclasses.replace(blotch, region=region)

    blotches, too_long = tuple(wanted(found.blotches)), list[Blotch]()
    if settings.largest < 100:
        longest = settings.largest / 100 * area.width + 2 * settings.growth
        too_long = [blotch for blotch in blotches if max(blotch.region.mask.shape) > longest]
        blotches = tuple(blotch for blotch in blotches if max(blotch.region.mask.shape) <= longest)
    return dataclasses.replace(found, blotches=blotches, near_misses=(*too_long, *wanted(found.near_misses)))


def _marked(context: Context, found: Detection) -> Detection:
    marks, shield = context.edits.marks_on(context.copies), context.shield()
    if not marks and not shield:
        return found
    blotches, near_misses, rejected = list(found.blotches), list(found.near_misses), list[Blotch]()
    for mark in marks:
        region = mark.region(context.area)
        if mark.action == "keep" or not region.mask.any():
            continue
        near_misses = [blotch for blotch in near_misses if not _overlap(blotch.region, region)]
        if mark.action == "fix":
            rejected = [blotch for blotch in rejected if not _overlap(blotch.region, region)]
        else:
            rejected += [blotch for blotch in blotches if _overlap(blotch.region, region)]
        blotches = _outside([blotch for blotch in blotches if blotch not in rejected], [region])
        if mark.action == "fix":
            blotches.append(Blotch(region, donor=mark.donor, by_operator=True))
    return dataclasses.replace(
        found,
        blotches=tuple(_outside(blotches, shield)),
        near_misses=tuple(_outside(near_misses, shield)),
        rejected=tuple(rejected),
    )


def _overlap(first: Region, second: Region) -> bool:
    """Whether they are the same spot: the smaller lies mostly in the larger."""
    shared = first.box.clipped(second.box)
    return not shared.empty and 2 * int((first.mask_in(shared) & second.mask_in(shared)).sum()) > min(
        first.area, second.area
    )


def _outside(blotches: list[Blotch], regions: list[Region]) -> list[Blotch]:
    trimmed = []
    for blotch in blotches:
        left = blotch.region.mask & ~paint(regions, blotch.region.box)
        if left.any():
            trimmed.append(dataclasses.replace(blotch, region=Region(blotch.region.box, left)))
    return trimmed


def _local_edits(context: Context) -> Hashable:
    return context.edits.marks_on(context.copies), context.edits.protected(context.index)


DIRT = Step(
    name="dirt",
    title="Dirt",
    settings=DirtSettings,
    roles={
        "detector": Role("Detector", "How dirt is found.", DETECTORS),
        "repair": Role("Repair", "How the picture under it is rebuilt.", REPAIRS),
    },
    run=run,
    reach=2,
    local_edits=_local_edits,
    all_edits=lambda edits: (edits.marks, edits.protections),
)

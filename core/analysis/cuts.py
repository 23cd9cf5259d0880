"""Decides whether a frame starts a shot."""

from collections.abc import Callable

from reelmend.core.analysis.change import Change, Signature
from reelmend.core.analysis.likeness import burnt_share, likeness, scenery, strength

Signatures = Callable[[int], Signature | None]
"""None for a frame that cannot be read or lies outside the reel."""
Changes = Callable[[int], Change | None]
"""The change into a frame from the one before; None if either is missing."""

UNRELATED = 0.25
"""Pictures of different scenes are less alike than this."""
RELATED = 0.45
"""Between the two, pictures may be of one scene in violent motion, or of two under the same scratches or caption."""
_BLANK = 2.5
"""Levels of scenery under which a picture has none to compare."""
_JUMP = 40
"""A change of brightness that flicker does not reach."""
_LONGEST_FLASH = 2
"""Frames. A burnt-out stretch that lasts longer is a shot of its own."""
_NEW_SCENERY = 0.7
"""The share of the stronger picture's scenery that must differ; less is one scene, partly hidden."""
_STEADY, _VERY_STEADY = 0.6, 0.85
"""The likeness of frames that hold still. The less clear the change between them, the stiller they must be."""
_SLOWEST_FADE = 2
"""Levels a frame. A smaller change of brightness is as likely to be flicker."""
_LEAST_PACE, _MOST_PACE = 0.5, 8
"""The change over two more frames, against this one's. Fades are uneven, so the bounds are wide."""


def is_cut(index: int, signature: Signatures, change: Changes) -> bool:
    step = change(index)
    if step is None:
        return True
    if step.likeness >= RELATED:
        return False
    before, after = signature(index - 1), signature(index)
    if before is None or after is None:
        return True
    if _is_flash(index, step, signature):
        return False
    shapes = scenery(before.thumb), scenery(after.thumb)
    weaker, stronger = sorted(map(strength, shapes))
    if weaker < _BLANK and _is_fade(index, step, change):
        return False
    if step.likeness < UNRELATED:
        if strength(shapes[1] - shapes[0]) > max(_BLANK, _NEW_SCENERY * stronger):
            return True
        if weaker < _BLANK and abs(step.brightening) > _JUMP:
            return True
    # Title cards have too little scenery for the tests above, but they hold still on both sides of their cuts.
    around = [each for offset in (-1, 1, -2, 2, -3, 3) if (each := change(index + offset))]
    steady = _STEADY if step.likeness < UNRELATED else _VERY_STEADY
    return len(around) >= 3 and all(each.likeness >= steady for each in around)


def _is_flash(index: int, step: Change, signature: Signatures) -> bool:
    """Whether the brighter side is a frame or two too burnt out to compare, after which the same scene is back."""
    way, lit, unlit = (1, index, index - 1) if step.brightening > 0 else (-1, index - 1, index)
    scene = signature(unlit)
    assert scene is not None
    for length in range(_LONGEST_FLASH + 1):
        frame = signature(lit + way * length)
        if frame is None:
            return length == 1
        if frame.brightness < scene.brightness + _JUMP:
            return length > 0 and _same_scene(scene, frame)
        if burnt_share(frame.thumb) < 0.5 and strength(scenery(frame.thumb)) >= _BLANK:
            return False
    return False


def _same_scene(first: Signature, second: Signature) -> bool:
    blank = max(strength(scenery(each.thumb)) for each in (first, second)) < _BLANK
    return blank or likeness(first.thumb, second.thumb) >= UNRELATED


def _is_fade(index: int, step: Change, change: Changes) -> bool:
    """Whether the brightness moves the same way, at a like pace, just before or after. Two frames allow for repeats."""
    if abs(step.brightening) < _SLOWEST_FADE:
        return False
    for way in -1, 1:
        moved = sum(each.brightening for offset in (1, 2) if (each := change(index + way * offset)))
        if _LEAST_PACE <= moved / step.brightening <= _MOST_PACE:
            return True
    return False

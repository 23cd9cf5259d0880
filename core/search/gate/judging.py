"""Weighs whether a fixed mark is dirt, and not scenery, a caption, a logo or a timecode."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.base.geometry import Box, Region, split
from reelmend.core.search.gate.marks import Mark, Scenes
from reelmend.core.steps.scratches.detectors.confidence import Evidence, ramp, weighed

TELLING = 1.0
"""The log odds from its behaviour without which a mark is not offered: any still spot looks like a speck."""
OVERLAY = 0.35
"""The most confidence in what may have been put there on purpose."""
LARGEST_SPECK, LARGEST_SPARK, LARGEST_IN_CORNER = 0.05, 0.012, 0.025
"""Of the picture's width: a dark speck; a bright one, since lettering is mostly bright; and one where logos sit."""
CRISP = 0.62
"""The share of its depth by which an edge falls in one pixel. Dirt lies out of focus, and a graphic does not."""
BORDER = 16
"""Working pixels. What runs along the edge within these is the edge of the gate itself."""
IN_CORNER = 4
"""Working pixels from both edges."""
SAME_SHAPE = 0.7
"""The agreement from which a scene shows the mark."""


def judged(mark: Mark, fixed: Sequence[Region], scenes: Scenes) -> tuple[float, list[str]]:
    """`fixed` is whatever else stays put in the picture, of which lettering has plenty."""
    behaviour, whole = _behaviour(mark, scenes.travel) + _sides(mark, scenes.votes), Box.of(scenes.mean)
    doubt = _overlay(mark, fixed, whole)
    of_the_gate = _lines_border(mark, whole) or _rounds_corner(mark, scenes.mean)
    if of_the_gate or sum(weight for weight, _, _ in behaviour) < TELLING * (2 if doubt else 1):
        return 0, []
    confidence, reasons = weighed(_looks(mark, whole), behaviour)
    if doubt:
        return min(confidence, OVERLAY), [doubt, *reasons]
    return confidence, reasons


def _looks(mark: Mark, whole: Box) -> list[Evidence]:
    rooted = mark.hair and _body_box(mark).grown(4).clipped(whole) != _body_box(mark).grown(4)
    return [
        (1.0 * rooted, "Reaches in from the edge, as a hair in the gate does", ""),
        (ramp(abs(mark.contrast), (8, -2), (20, 0), (50, 0.5)), "Stands out clearly", "Hardly stands out"),
        (ramp(mark.steadiness, (0.5, -4), (0.8, 0), (1, 0.6)), "Is on every picture", "Comes and goes"),
    ]


def _behaviour(mark: Mark, travel: float) -> list[Evidence]:
    trust = ramp(mark.evidence, (4, 0), (15, 1)) * ramp(len(mark.pictures), (3, 0.3), (10, 1))
    # In a steady, locked-off shot, the scenery beside someone who moves stays put too.
    weight = min(ramp(mark.vote, (0, -3), (0.3, 0), (0.6, 3.5)), ramp(travel, (0.2, 1.1), (0.4, 3.5)))
    evidence = [(trust * weight, "Stays put while the picture moves behind it", "Moves with the picture")]
    if len(mark.agreements) > 1:
        showing = sorted((each for each in mark.agreements if each > SAME_SHAPE), reverse=True)
        weight = sum(ramp(each, (SAME_SHAPE, 0.5), (0.9, 2.5)) for each in showing[1:])
        evidence.append((min(weight, 4), f"Is in the same place in {len(showing)} different scenes", ""))
    return evidence


def _sides(mark: Mark, votes: Plane) -> list[Evidence]:
    """A still thing that something moving uncovers has one edge that stays put, where dirt has all of them."""
    if mark.hair or min(mark.opacity.shape) < 2:
        return []
    slopes = np.gradient(mark.opacity)
    facing = [np.maximum(sign * each, 0) ** 2 + 1e-9 for each in slopes for sign in (-1, 1)]
    worst = min(float(np.average(votes[mark.box.slices], weights=each)) for each in facing)
    return [(ramp(worst, (-0.3, -4), (-0.05, 0)), "", "Has an edge that moves with the picture")]


def _lines_border(mark: Mark, whole: Box) -> bool:
    box = _body_box(mark)
    inward = (box.right, box.height), (whole.right - box.left, box.height), (box.bottom, box.width)
    return any(depth < BORDER and along > 3 * depth for depth, along in (*inward, (whole.bottom - box.top, box.width)))


def _rounds_corner(mark: Mark, mean: Plane) -> bool:
    """Whether it lies in a corner of a picture whose corners are all dark, as a gate's rounded ones are."""
    box, whole = _body_box(mark), Box.of(mean)
    if max(min(box.left, whole.right - box.right), min(box.top, whole.bottom - box.bottom)) > IN_CORNER:
        return False
    corners = [mean[::down, ::across][:2, :2].mean() for down in (1, -1) for across in (1, -1)]
    return bool(max(corners) < np.median(mean) / 2)


def _body_box(mark: Mark) -> Box:
    left, top, width, height = cv2.boundingRect(mark.body.astype(np.uint8))
    return Box(left, top, left + width, top + height).moved(mark.box.left, mark.box.top)


def _overlay(mark: Mark, fixed: Sequence[Region], whole: Box) -> str | None:
    box = _body_box(mark)
    size = max(box.width, box.height)
    if mark.hair and not mark.bright and box.grown(4).clipped(whole) != box.grown(4) and mark.crispness < 1.3 * CRISP:
        return None
    row = Box(box.left - 2 * size - 8, box.top - 2, box.right + 2 * size + 8, box.bottom + 2)
    beside = [
        each for each in fixed if each.box.meets(row) and not each.box.meets(box) and each.area >= mark.body.sum() / 3
    ]
    if len(beside) >= 2 or len(split(mark.body)) >= 4:
        return "Is one of a row of fixed marks, as in a caption or a timecode"
    cornered = all(
        min(low, far - high) < 0.15 * far for low, high, far in zip(box[:2], box[2:], whole[2:], strict=True)
    )
    largest = LARGEST_SPARK if mark.bright else LARGEST_IN_CORNER if cornered else LARGEST_SPECK
    if size > max(largest * whole.width, 6 if mark.bright else 16) and not (
        mark.hair and mark.crispness < CRISP and not mark.bright
    ):
        return "Is as large as a logo or a letter"
    if size > 4 and mark.crispness > CRISP and mark.body.sum() > 12:
        return "Has the crisp edges of a graphic"
    return None

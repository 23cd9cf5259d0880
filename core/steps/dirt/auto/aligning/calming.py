"""Damage misleads motion: the field bends until something like the mark lies under it, and in a blank sky it lays one
picture's scratches on another's. So small bends are taken out, and the camera's own motion is used where it will do."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, lengths
from reelmend.core.base.geometry import Box
from reelmend.core.media.picture import halved
from reelmend.core.motion.field import MotionField
from reelmend.core.steps.dirt.auto.aligning.warping import Rimmed, square_vectors, warped

FIRM_SPACING = 8
"""In working pixels. A vector is held against the median of five by five that lie this far apart."""
BENT = 1.0
"""In working pixels: how far from that median it may be."""
WINDOW = 5
"""The side of the square in which local and camera motion are compared, in fours of the small pictures' pixels."""
SCENE_SLACK = 1.1, 1.5
"""With the damage filtered out, the camera's motion may err this many times as much, plus this many levels."""
FOLLOWED = 0.55
"""Motion that leaves less than this share of the unfiltered error is following a real thing, however thin."""
MOST_ERROR = 3
"""In levels. A scene that errs more under the camera's motion is itself alive, as water is."""
ASTRAY = 1
"""In pixels of the small pictures. Motion nearer the camera's than this is kept, since it is the more exact."""
FEATURELESS, LOST = 2, 20
"""In levels: a place with no more detail than the first, and more error than the second, is lost and has no motion."""
POINTS = 2000
"""About how many vectors are looked at for the camera's motion. The quarter with most detail decide."""


def firmed(motion: MotionField, level: int) -> MotionField:
    """Without whatever moves on its own and is under about 25 pixels across, at that pyramid level."""
    vectors, step = motion.vectors, max(round(FIRM_SPACING * 2**level / motion.cell), 1)
    if min(vectors.shape[:2]) <= step:
        return motion
    usual = cv2.merge([cv2.medianBlur(part, 5) for part in cv2.split(vectors[step // 2 :: step, step // 2 :: step])])
    usual = cv2.resize(usual, vectors.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT) if step > 1 else usual
    near = lengths(vectors - usual) < BENT * 2**level
    return MotionField(cv2.copyTo(vectors, near.view(np.uint8), usual), motion.cell)


def seen_twice(luma: Array) -> Rimmed:
    """A small picture of bytes: first as it is, and then without what is as thin as damage."""
    return Rimmed.of(cv2.merge([luma, cv2.medianBlur(luma, 5), luma]))


def calmed(
    firm: Sequence[MotionField],
    motions: Sequence[MotionField],
    own: Rimmed,
    nearest: Sequence[tuple[Rimmed, float, float]],
    area: Box,
    level: int,
) -> tuple[list[MotionField], list[MotionField]]:
    """The `firm` motions, and the measured ones that they came from.

    `own` and the `nearest` pictures, to which the first motions lead, are that area `seen_twice` at that pyramid
    level. Each of the nearest comes with the gain and offset that match it."""
    detail = cv2.morphologyEx(cv2.extractChannel(own.inside, 1), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    cameras = [_camera(motion, detail, area, level) for motion in firm]
    local, common = (_errors(each, own, nearest, area, level) for each in (motions, cameras))
    times, levels = SCENE_SLACK
    blank = (common[..., 1] <= times * local[..., 1] + levels) & (local[..., 0] >= FOLLOWED * common[..., 0])
    astray = _astray(motions, cameras, area, level)[: len(blank), : blank.shape[1]]
    blank &= (common[..., 1] <= MOST_ERROR) & (astray >= ASTRAY)
    featureless = cv2.resize(detail, blank.shape[::-1]) <= FEATURELESS
    lost = cv2.morphologyEx((featureless & (local[..., 1] > LOST)).view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3)))
    chosen = cv2.max(cv2.medianBlur(blank.view(np.uint8), 5), cv2.dilate(lost, np.ones((5, 5))))
    first, second = (
        [_mixed(motion, camera, chosen, area, level) for motion, camera in zip(each, cameras, strict=True)]
        for each in (firm, motions)
    )
    return first, second


def _camera(motion: MotionField, detail: Array, area: Box, level: int) -> MotionField:
    rows, columns = motion.vectors.shape[:2]
    centres = motion.centres()
    stride = 1 + int(np.sqrt(rows * columns / POINTS))
    points, vectors = (each[::stride, ::stride].reshape(-1, 2) for each in (centres, motion.vectors))
    x, y = ((points.astype(np.int32) >> level) - area[:2]).T
    inside = np.flatnonzero((x >= 0) & (y >= 0) & (x < area.width) & (y < area.height))
    best = inside[np.argsort(detail[y[inside], x[inside]], kind="stable")[3 * len(inside) // 4 :]]
    if len(best) < 8:
        return motion
    arrivals = points[best] + vectors[best]
    move, _ = cv2.estimateAffinePartial2D(points[best], arrivals, ransacReprojThreshold=2**level / 2, refineIters=2)
    return motion if move is None else MotionField(cv2.transform(centres, move - np.eye(2, 3)), motion.cell)


def _errors(
    motions: Sequence[MotionField], own: Rimmed, others: Sequence[tuple[Rimmed, float, float]], area: Box, level: int
) -> Array:
    """In levels, for each square of four pixels."""
    errors = []
    for motion, (other, gain, offset) in zip(motions, others, strict=False):
        moved = warped(other, square_vectors(motion, area, level), gain, np.full((1, 1, 4), offset, np.float32))
        errors.append(cv2.boxFilter(halved(halved(cv2.absdiff(own.inside, moved))), cv2.CV_32F, (WINDOW, WINDOW)))
    return np.asarray((errors[0] + errors[-1]) / 2)


def _astray(motions: Sequence[MotionField], cameras: Sequence[MotionField], area: Box, level: int) -> Array:
    """For each square: how far the nearest two motions are from the camera's, at most."""
    apart = (MotionField(a.vectors - b.vectors, a.cell) for a, b in zip(motions[:2], cameras, strict=False))
    return np.asarray(np.max([lengths(square_vectors(each, area, level)) for each in apart], axis=0))


def _mixed(motion: MotionField, camera: MotionField, blank: Array, area: Box, level: int) -> MotionField:
    zoom = motion.cell / (4 << level)
    grid = np.array([[zoom, 0, zoom / 2 - area.left / 4 - 0.5], [0, zoom, zoom / 2 - area.top / 4 - 0.5]])
    flags, size = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP, motion.vectors.shape[1::-1]
    chosen = cv2.warpAffine(blank, grid, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return MotionField(cv2.copyTo(camera.vectors, chosen, motion.vectors.copy()), motion.cell)

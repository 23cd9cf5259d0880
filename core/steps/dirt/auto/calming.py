"""In a blank sky, motion has only damage to hold on to, and lays one picture's scratches on another's. Wherever the
camera's own motion explains the scene as well, it is used instead."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.motion.field import MotionField

WINDOW = 15
"""The side of the square in which the two motions are compared, in pixels of the small pictures."""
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


def seen_twice(luma: Array) -> Array:
    """A small picture in two channels of bytes: as it is, and without what is as thin as damage."""
    whole = cv2.convertScaleAbs(luma)
    return cv2.merge([whole, cv2.medianBlur(whole, 5)])


def calmed(motions: Sequence[MotionField], own: Array, nearest: Sequence[Array], level: int) -> list[MotionField]:
    """`own` and the `nearest` pictures, to which the first motions lead, are `seen_twice` at that pyramid level."""
    detail = cv2.morphologyEx(cv2.extractChannel(own, 1), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    cameras = [_camera(motion, detail, level) for motion in motions]
    local, common = (_errors(each, own, nearest, level) for each in (motions, cameras))
    times, levels = SCENE_SLACK
    blank = (common[..., 1] <= times * local[..., 1] + levels) & (local[..., 0] >= FOLLOWED * common[..., 0])
    blank &= (common[..., 1] <= MOST_ERROR) & (_astray(motions, cameras, blank.shape[::-1]) >= ASTRAY * 2**level)
    featureless = cv2.resize(detail, blank.shape[::-1]) <= FEATURELESS
    lost = cv2.morphologyEx((featureless & (local[..., 1] > LOST)).view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3)))
    chosen = cv2.max(cv2.medianBlur(blank.view(np.uint8), 5), cv2.dilate(lost, np.ones((5, 5))))
    return [_mixed(motion, camera, chosen) for motion, camera in zip(motions, cameras, strict=True)]


def _camera(motion: MotionField, detail: Array, level: int) -> MotionField:
    rows, columns = motion.vectors.shape[:2]
    centres = (np.dstack(np.meshgrid(np.arange(columns), np.arange(rows))).astype(np.float32) + 0.5) * motion.cell
    stride = 1 + int(np.sqrt(rows * columns / POINTS))
    points, vectors = (each[::stride, ::stride].reshape(-1, 2) for each in (centres, motion.vectors))
    x, y = np.minimum(points.astype(np.int32) >> level, np.array(detail.shape[::-1]) - 1).T
    best = np.argsort(detail[y, x], kind="stable")[3 * len(points) // 4 :]
    if len(best) < 8:
        return motion
    move = cv2.estimateAffinePartial2D(points[best], points[best] + vectors[best], ransacReprojThreshold=2**level / 2)[
        0
    ]
    return motion if move is None else MotionField(cv2.transform(centres, move - np.eye(2, 3)), motion.cell)


def _errors(motions: Sequence[MotionField], own: Array, others: Sequence[Array], level: int) -> Array:
    """In levels, for every fourth pixel."""
    size, errors = (-(-own.shape[1] // 4), -(-len(own) // 4)), []
    for motion, other in zip(motions, others, strict=False):
        error = cv2.absdiff(own, motion.warp(other, Box.of(own), level=level))
        errors.append(cv2.resize(cv2.boxFilter(error, cv2.CV_32F, (WINDOW, WINDOW)), size))
    return np.asarray(np.mean(errors, axis=0))


def _astray(motions: Sequence[MotionField], cameras: Sequence[MotionField], size: tuple[int, ...]) -> Array:
    """How far the nearest two motions are from the camera's, at most, in the scan's pixels."""
    apart = (motion.vectors - camera.vectors for motion, camera in zip(motions[:2], cameras, strict=False))
    return np.asarray(np.max([cv2.resize(cv2.magnitude(*cv2.split(each)), size) for each in apart], axis=0))


def _mixed(motion: MotionField, camera: MotionField, blank: Array) -> MotionField:
    chosen = cv2.resize(blank, motion.vectors.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    return MotionField(cv2.copyTo(camera.vectors, chosen, motion.vectors.copy()), motion.cell)

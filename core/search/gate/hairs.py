"""Follows a hair in from the edge of the gate, and measures it as a curve of one cross-section.

Its tip may tremble over a still scene, where no single pixel tells it from the picture.
"""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box, Region
from reelmend.core.motion.field import sample
from reelmend.core.steps.scratches.gate.tremble import offsets_of

ROOT = 4
"""Working pixels from the edge, within which a hair must start."""
SHORTEST, LONGEST = 20, 0.6
"""In working pixels, and of the picture's height."""
FURTHEST_TREMBLE = 6
"""Working pixels."""
STEP, TURNS, BEAM = 2.0, np.linspace(-0.36, 0.36, 7), 80
"""The search takes steps of so many pixels, turns by one of these angles at each, and keeps so many paths."""
FADED = 0.3
"""Of its strength at the root. Trembling blurs a hair in the mean picture, but no further than this."""
_ACROSS = np.arange(-7, 7.1, 0.5, dtype=np.float32)
_FLANK = 4


class Hair(NamedTuple):
    density: Plane
    pictures: Array
    """Bent so that it lies still in them."""
    tremble: float
    """How far its most restless part usually strays."""


def traced(seed: Region, mean: Plane, votes: Plane) -> Array | None:
    """The (x, y) of points along the ridge of a mean density that starts where the seed meets the edge, if one does."""
    whole = Box.of(mean)
    rows, columns = np.nonzero(seed.mask)
    points = np.c_[columns, rows] + seed.box[:2]
    depths = np.c_[points, (whole.right - 1, whole.bottom - 1) - points]
    if depths.min() > ROOT:
        return None
    side = int(depths.min(axis=0).argmin())
    box = seed.box.grown(round(LONGEST * whole.height)).clipped(whole)
    ridges = cv2.GaussianBlur(mean[box.slices], (0, 0), 1.2) - cv2.GaussianBlur(mean[box.slices], (0, 0), 4)
    near = points[depths[:, side] <= depths[:, side].min() + 2 * ROOT] - box[:2]
    strengths = ridges[near[:, 1], near[:, 0]]
    if (strength := float(np.quantile(strengths, 0.9))) <= 0:
        return None
    # Its tip may lie on a line in the scene, which moves with the picture and must not be followed.
    worth = np.minimum(ridges / strength, 1.2) - FADED + 2 * np.minimum(votes[box.slices] + 0.3, 0)
    starts = near[(depths[:, side] <= depths[:, side].min() + 1)[depths[:, side] <= depths[:, side].min() + 2 * ROOT]]
    start = starts[ridges[starts[:, 1], starts[:, 0]].argmax()]
    path = _best_path(np.asarray(worth, np.float32), start, side * np.pi / 2, round(LONGEST * whole.height / STEP))
    return _evened(path + box[:2], 1.5) if STEP * len(path) >= SHORTEST else None


def measured(path: Array, pictures: Array) -> Hair | None:
    """`path` runs through a stack of densities. None if no hair of an even breadth lies along it."""
    shape, still, tremble = pictures.shape[1:], pictures, 0.0
    # The root is the sharpest part of the mean picture, so it gives the first cross-section.
    profile = _profile(_sections(np.median(pictures, axis=0), path)[: max(6, len(path) // 3)])
    for _ in range(2):
        if profile.max() <= 0:
            return None
        drawn = _drawn(path, profile, np.ones(len(path)), shape)
        offsets = np.array([offsets_of(drawn, picture, FURTHEST_TREMBLE) for picture in pictures])
        offsets -= np.median(offsets, axis=0)
        still = np.array([sample(*each, relative=True, cubic=True) for each in zip(pictures, offsets, strict=True)])
        tremble = float(
            np.quantile(np.sqrt((offsets[:, drawn > 0.5 * drawn.max()] ** 2).sum(axis=2).mean(axis=0)), 0.9)
        )
        typical = np.median(still, axis=0)
        path = _centred(_lengthened(path), typical, profile)
        sections = _sections(typical, path)
        strengths = _strengths(sections, profile)
        usual = float(np.median(strengths[: max(6, len(path) // 2)]))
        length = int(np.cumsum(strengths.clip(0, usual) - usual / 2).argmax()) + 1
        if usual <= 0 or STEP * length < SHORTEST:
            return None
        path, sections = path[:length], sections[:length]
        profile = _profile(sections)
    strengths = _strengths(sections, profile).clip(0.6, 1.4)
    if profile.max() <= 0 or (profile > profile.max() / 2).mean() > 0.5:
        return None
    along = cv2.GaussianBlur(strengths[None], (0, 1), 8)[0]
    return Hair(_drawn(path, profile, 1 + 0.6 * (along - 1), shape), still, tremble)


def _best_path(worth: Plane, start: Array, inward: float, most: int) -> Array:
    headings = inward + np.linspace(-1.3, 1.3, 19)
    places, scores = np.tile(start.astype(float), (len(headings), 1)), np.zeros(len(headings))
    trail: list[tuple[Array, Array]] = []
    best, end = 0.0, 0
    for step in range(most):
        parents = np.repeat(np.arange(len(scores)), len(TURNS))
        headings = (headings[:, None] + TURNS).ravel()
        places = places[parents] + STEP * np.c_[np.cos(headings), np.sin(headings)]
        inside = ((places >= -0.5) & (places <= np.array(worth.shape[::-1]) - 0.5)).all(axis=1)
        gains = np.where(inside, sample(worth, places[None].astype(np.float32))[0], -9)
        scores = (scores[:, None] - 2.5 * TURNS**2).ravel() + gains
        order = np.argsort(-scores, kind="stable")
        # Paths that have come together are one.
        states = np.rint(np.c_[1.5 * places, 8 * headings])[order] @ [1, 1e4, 1e8]
        kept = order[np.sort(np.unique(states, return_index=True)[1])[:BEAM]]
        places, headings, scores = places[kept], headings[kept], scores[kept]
        trail.append((places, parents[kept]))
        if scores[0] > best:
            best, end = float(scores[0]), step + 1
        elif scores[0] < best - 3:
            break
    points, which = [], 0
    for places, parents in reversed(trail[:end]):
        points.append(places[which])
        which = parents[which]
    return np.array([start, *points[::-1]], float)


def _evened(path: Array, sigma: float) -> Array:
    """Smoothed without shortening its ends."""
    reach = min(round(3 * sigma), len(path) - 1)
    longer = np.pad(path, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray(cv2.GaussianBlur(longer, (1, 2 * reach + 1), 0, sigmaY=sigma))[reach : len(longer) - reach]


def _lengthened(path: Array) -> Array:
    return np.concatenate([path, path[-1] + np.arange(1, 4)[:, None] * (path[-1] - path[-4]) / 3])


def _normals(path: Array) -> Array:
    along = np.gradient(path, axis=0)
    return np.asarray(along[:, ::-1] * (1, -1) / (np.hypot(*along.T)[:, None] + 1e-9))


def _sections(plane: Plane, path: Array) -> Array:
    """(points, across): the plane across the path, less a ramp from one flank to the other."""
    places = path[:, None] + _normals(path)[:, None] * _ACROSS[:, None]
    levels = sample(plane.astype(np.float32), places.astype(np.float32), cubic=True)
    left, right = levels[:, :_FLANK].mean(axis=1), levels[:, -_FLANK:].mean(axis=1)
    return np.asarray(levels - np.linspace(left, right, len(_ACROSS), axis=1))


def _profile(sections: Array) -> Array:
    """Symmetrical, and falling from its middle to nothing."""
    half = np.median(np.concatenate([sections, sections[:, ::-1]]), axis=0)[len(_ACROSS) // 2 :]
    half = np.minimum.accumulate(half)
    foot = int((half > 0.1 * half[0]).sum()) + 2
    half = (half - half[min(foot, len(half) - _FLANK)]).clip(0)
    return np.concatenate([half[:0:-1], half])


def _pattern(profile: Array) -> Array:
    """Blind to whatever is broader than the hair."""
    return np.asarray(profile - cv2.GaussianBlur(profile[None], (0, 1), 3)[0])


def _strengths(sections: Array, profile: Array) -> Array:
    return np.asarray(sections @ _pattern(profile) / (profile @ _pattern(profile) + 1e-9))


def _centred(path: Array, plane: Plane, profile: Array) -> Array:
    matches = cv2.filter2D(_sections(plane, path), -1, _pattern(profile)[None])
    matches = cv2.GaussianBlur(matches, (1, 0), 0, sigmaY=2)[:, np.abs(_ACROSS) <= 2.5]
    weights = (matches - 0.6 * matches.max(axis=1, keepdims=True)).clip(0) + 1e-9
    moves = weights @ _ACROSS[np.abs(_ACROSS) <= 2.5] / weights.sum(axis=1)
    return _evened(path + _normals(path) * moves[:, None], 1)


def _drawn(path: Array, profile: Array, strengths: Array, shape: tuple[int, ...]) -> Plane:
    path = np.concatenate([[path[0] + 2 * (path[0] - path[2])], path])  # it runs on past the edge
    near = np.zeros(shape, np.uint8)
    cv2.polylines(near, [np.rint(path).astype(np.int32)], False, 1, 2 * int(_ACROSS[-1]))
    rows, columns = np.nonzero(near)
    away, steps = np.c_[columns, rows][:, None] - path[:-1], np.diff(path, axis=0)
    along = ((away * steps).sum(axis=2) / ((steps**2).sum(axis=1) + 1e-9)).clip(0, 1)
    distances = np.hypot(*(away - along[..., None] * steps).T)
    drawn = np.zeros(shape, np.float32)
    drawn[rows, columns] = np.interp(distances.min(axis=0), _ACROSS, profile) * strengths[distances.argmin(axis=0)]
    return drawn

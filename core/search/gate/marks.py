"""Looks into one seed: the shape of the mark, the pictures that it is on, and the clues that it is dirt."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.base.geometry import Box, Region, dilate, paint, split
from reelmend.core.search.gate.hairs import FURTHEST_TREMBLE, SHORTEST, measured, traced
from reelmend.core.search.gate.measuring import fixed_part, pair_of, vote
from reelmend.core.search.gate.seeds import Seed
from reelmend.core.steps.scratches.detectors.chains import best_run
from reelmend.core.steps.scratches.detectors.glimpse import Glimpse
from reelmend.core.steps.scratches.gate.tremble import BLACK, density

MARGIN = 18
MOST_PICTURES = 16
"""More would tell little more."""
FEWEST_PICTURES = 4
FAINTEST = 0.07
"""The least density of a mark."""
TREMBLES = 0.3
"""Working pixels. A mark that strays less is taken to be still."""
MOVES = -0.15
"""The vote below which a place is not looked into further."""
SLENDER = 5
"""A fibre is so many times as long as it is broad."""
LEAST_ROOM = 50
"""Levels. Over a ground this near black, or for a bright mark white, a mark may go unseen."""


class Mark(NamedTuple):
    """Sizes are in working pixels, and its arrays cover `box`."""

    box: Box
    opacity: Plane
    body: Mask
    bright: bool
    contrast: float
    pictures: range
    tremble: float
    hair: bool
    vote: float
    evidence: float
    """As `vote` gives them."""
    agreements: list[float]
    """How well it shows in each scene, from 0 to 1."""
    steadiness: float
    """The share of its pictures on which it shows."""

    @property
    def crispness(self) -> float:
        """The share of its depth by which its steepest edges fall in one pixel."""
        steps = np.concatenate([np.abs(np.diff(self.opacity, axis=axis)).ravel() for axis in (0, 1)])
        steepest = np.sort(steps)[-max(2, round(np.sqrt(self.body.sum()))) :]
        return float(steepest.mean() / (np.quantile(self.opacity[self.body], 0.95) + 1e-6))


class Scenes(NamedTuple):
    """What one block of the reel is searched in."""

    glimpses: Sequence[Glimpse]
    shots: Sequence[range]
    """They divide the glimpses."""
    witnesses: Sequence[Array]
    """Pictures of other scenes of the reel."""
    mean: Plane
    votes: Plane
    travel: float
    """How far the picture as a whole usually moves from one to the next."""


class _Window:
    """The densities around a place, on the pictures that have its mark."""

    def __init__(self, core: Region, bright: bool, scenes: Scenes) -> None:
        glimpses, self.bright = scenes.glimpses, bright
        self.box = box = core.box.grown(MARGIN).clipped(Box.of(scenes.mean))
        self.core = core.mask_in(box)
        self.zone = dilate(_filled(dilate(self.core, 2)), 3)
        stack = np.array([density(each.luma[box.slices], bright) for each in glimpses])
        self.span = _span(stack, self.zone)
        chosen = _some(self.span)
        self.pictures = stack[chosen]
        self._shots = [ats for shot in scenes.shots if (ats := [at for at, each in enumerate(chosen) if each in shot])]
        self._witnesses = [density(luma[box.slices], bright)[None] for luma in scenes.witnesses]
        followed = [at for at in _some(self.span[:-1]) if glimpses[at].flow is not None]
        pairs = (pair_of(glimpses[at], glimpses[at + 1], box, self.zone, bright) for at in followed)
        self.pairs = list(filter(None, pairs))

    def by_scene(self, pictures: Array) -> list[Array]:
        return [*(pictures[places] for places in self._shots), *self._witnesses]


def mark_at(seed: Seed, scenes: Scenes) -> Mark | None:
    return _hair_at(seed, scenes) or _speck_at(seed, scenes)


def _speck_at(seed: Seed, scenes: Scenes) -> Mark | None:
    window = _Window(seed.region, seed.bright, scenes)
    stacks = window.by_scene(window.pictures)
    # Most seeds are scenery, which a rough shape is enough to show.
    if len(stacks) == 1 and vote(fixed_part([], stacks, window.zone).clip(0), window.pairs)[0] < MOVES:
        return None
    if window.zone.all() or (body := _body(fixed_part(window.pairs, stacks, window.zone), window.core)) is None:
        return None
    mark = fixed_part(window.pairs, stacks, dilate(body, 3)).clip(0)
    return _mark(window, mark, window.pictures, vote(mark, window.pairs), 0, _is_slender(body))


def _hair_at(seed: Seed, scenes: Scenes) -> Mark | None:
    if (path := traced(seed.region, density(scenes.mean, seed.bright), scenes.votes)) is None:
        return None
    canvas = np.zeros(scenes.mean.shape, np.uint8)
    cv2.polylines(canvas, [np.rint(path).astype(np.int32)], False, 1, 3)
    bounds = _bounds(canvas.view(bool))
    window = _Window(Region(bounds, canvas[bounds.slices].astype(bool)), seed.bright, scenes)
    path = path - window.box[:2]
    root = np.hypot(*(np.indices(window.zone.shape)[::-1] - path[0][:, None, None])) < max(SHORTEST, len(path) * 0.6)
    rough = fixed_part([], window.by_scene(window.pictures), window.zone).clip(0)
    if vote(rough * root, window.pairs)[0] < MOVES or (hair := measured(path, window.pictures[::2])) is None:
        return None
    reach = min(3 * hair.tremble + 1, FURTHEST_TREMBLE + 2) if hair.tremble > TREMBLES else 0
    pictures = np.repeat(hair.pictures, 2, axis=0)[: len(window.pictures)]
    return _mark(window, hair.density, pictures, vote(hair.density * root, window.pairs), reach, True)


def _mark(
    window: _Window, mark: Plane, pictures: Array, verdict: tuple[float, float], tremble: float, hair: bool
) -> Mark | None:
    if mark.max() < FAINTEST or len(window.span) + len(window.by_scene(pictures)) <= FEWEST_PICTURES:
        return None
    zone, body = mark > 0, mark > 0.35 * np.quantile(mark[mark > 0.2 * mark.max()], 0.9)
    # The level added before taking logarithms makes a mark over a dark ground seem thinner than it is.
    behind = np.exp(mark - pictures.mean(axis=0))
    opacity = ((1 - np.exp(-mark)) * behind / np.maximum(behind - BLACK, 0.8 * behind)).clip(0, 1)
    tight = _bounds(zone).grown(round(tremble) + 1).clipped(Box.of(zone))
    return Mark(
        box=tight.moved(*window.box[:2]),
        opacity=opacity[tight.slices].astype(np.float32),
        body=np.ascontiguousarray(body[tight.slices]),
        bright=window.bright,
        contrast=max(float(np.quantile((opacity * (behind - BLACK))[body], 0.8)), 1) * (1 if window.bright else -1),
        pictures=window.span,
        tremble=tremble,
        hair=hair,
        vote=verdict[0],
        evidence=verdict[1],
        agreements=[_agreement(mark, each.mean(axis=0), zone) for each in window.by_scene(pictures)],
        steadiness=float(np.mean(_strengths(mark, pictures) > 0.3)),
    )


def _span(stack: Array, zone: Mask) -> range:
    """The pictures on which the mark is there, or could be unseen."""
    strengths = _strengths(fixed_part([], [stack[_some(range(len(stack)))]], zone), stack)
    usual = max(float(np.quantile(strengths, 0.75)), 1e-3)
    votes = (strengths / usual).clip(0, 1) - 0.25
    hidden = np.exp(-np.median(stack[:, zone], axis=1)) < LEAST_ROOM
    first, stop = best_run(np.where(hidden, np.maximum(votes, 0.01), votes))
    return range(first * (first > 2), len(stack) if stop >= len(stack) - 2 else stop)


def _some(pictures: range) -> list[int]:
    places = np.linspace(0, len(pictures) - 1, min(len(pictures), MOST_PICTURES))
    return [pictures[round(at)] for at in places]


def _bounds(mask: Mask) -> Box:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    return Box(left, top, left + width, top + height)


def _filled(mask: Mask) -> Mask:
    """Where the picture hardly moves only a mark's rim gets a vote."""
    return cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, np.ones((11, 11), np.uint8)).view(bool)


def _body(mark: Plane, core: Mask) -> Mask | None:
    peak = float(np.quantile(mark[core], 0.95))
    if peak < FAINTEST:
        return None
    parts = [
        part
        for part in split(mark > min(max(0.2 * peak, 0.05), 0.15))
        if mark[part.box.slices][part.mask].max() > peak / 2
    ]
    return paint(parts, Box.of(mark))


def _is_slender(body: Mask) -> bool:
    breadth = 2 * float(cv2.distanceTransform(body.view(np.uint8), cv2.DIST_L2, 3).max())
    return float(np.hypot(_bounds(body).width, _bounds(body).height)) >= max(SHORTEST, SLENDER * breadth)


def _fine(plane: Plane) -> Plane:
    return np.asarray(cv2.GaussianBlur(plane, (0, 0), 0.8) - cv2.GaussianBlur(plane, (0, 0), 3))


def _strengths(mark: Plane, stack: Array) -> Array:
    """How strongly each picture shows the mark; about 1 where it does."""
    pattern = _fine(_fine(mark))
    return np.asarray((stack * pattern).sum(axis=(1, 2)) / (float((mark * pattern).sum()) + 1e-9))


def _agreement(mark: Plane, scene: Plane, zone: Mask) -> float:
    around = dilate(zone, 2)
    first, second = _fine(mark)[around], _fine(scene)[around]
    return float(2 * first @ second / (first @ first + second @ second + 1e-9))

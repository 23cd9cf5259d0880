"""Batches of crops from a pool of scenes that is renewed as training goes on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
import torch

from reelmend.core.base.geometry import Box
from reelmend.core.steps.dirt.auto.finding.planes import planes_of
from reelmend.core.steps.dirt.auto.finding.stack import SEEN, Stack
from scripts.dirt_model.examples import CELL, DAMAGED, KINDS, VISIBLE, Example, example_of, shots
from scripts.dirt_model.fields import Rng, one_of
from scripts.dirt_model.material import Material

SCENE = 288, 224
POOL = 400
FIRST_POOL = 50
STEPS_A_SCENE = 22
DRILL_SHARE = 0.8
FIRST_EVERYDAY = 1 << 20
"""After that share of the steps, scenes are numbered from here, and are of each kind in turn. The drill's
drawn movers look so like dirt that a network that knew nothing else would hesitate over plain specks."""
SHAPES = (16, 64), (16, 64), (10, 80), (7, 96), (4, 128), (3, 144)
"""Crops in a batch, and their side. Small ones teach more for the time; large ones teach the wide view."""
CROWDED = 0.06
"""In a crop with more of its area damaged, each damaged pixel counts less, or lone specks would be drowned."""
HARD_SHARE, DAMAGED_SHARE = 0.4, 0.4
"""Of crops, those centred on sound picture that looks like damage, and those centred on damage."""


class Batch(NamedTuple):
    planes: torch.Tensor
    damaged: torch.Tensor
    weight: torch.Tensor
    near: torch.Tensor
    """The flat indexes of the pixels on and beside damage. The rest is of these alone."""
    care: torch.Tensor
    offers: torch.Tensor
    """(3, layers, pixels): each layer less the truth, in levels."""
    unseen: torch.Tensor


class _Site(NamedTuple):
    example: Example
    hard: np.ndarray
    damaged: np.ndarray
    """How much of each kind there is to learn in each cell."""


def _sites(material: Material, seed: int, number: int) -> list[_Site]:
    kind = KINDS[number % len(KINDS)] if number >= FIRST_EVERYDAY else "drill"
    return [_site(example_of(*frame)) for frame in shots(material, [seed, number], SCENE, kind)]


def _site(example: Example) -> _Site:
    size = tuple(side // CELL for side in example.damage.shape[::-1])
    near = cv2.dilate((example.damage > 4 * DAMAGED).view(np.uint8), np.ones((7, 7)))
    # Heavy grain is not hard, and a still is too hard: either would take the time of what can be learnt.
    worth = np.float32(1 if example.stack.layers[1, ..., 3].any() else 0.2)
    floor = np.float32(max(8, 4 * np.median(example.lure[::4, ::4])))
    hard = worth * (example.lure - floor).clip(0, 24) * (near == 0)
    damaged = worth * (example.damage > 40)
    return _Site(example, *(np.sqrt(cv2.resize(x, size, interpolation=cv2.INTER_AREA)) + 1e-3 for x in (hard, damaged)))


@dataclass
class Batches(torch.utils.data.IterableDataset):
    """For a `DataLoader`, whose process then makes the scenes while this one trains."""

    read_material: Callable[[], Material]
    seed: int
    first_step: int
    steps: int

    def __iter__(self) -> Iterator[Batch]:
        cv2.setNumThreads(1)
        return _batches(self.read_material(), self.seed, self.first_step, round(DRILL_SHARE * self.steps))


def _batches(material: Material, seed: int, first_step: int, drill: int) -> Iterator[Batch]:
    """Each step's batch depends only on the seed and the step, so a run that is resumed goes on as it would have."""
    pool: dict[int, list[_Site]] = {}
    step = first_step
    while True:
        oldest, taken = (0, step) if step < drill else (FIRST_EVERYDAY, step - drill + FIRST_POOL * STEPS_A_SCENE)
        newest = oldest + FIRST_POOL + taken // STEPS_A_SCENE
        if newest not in pool:
            pool = {
                number: pool.get(number) or _sites(material, seed, number)
                for number in range(max(oldest, newest - POOL), newest + 1)
            }
            sites = [site for scene in pool.values() for site in scene]
            hard, damaged = np.sqrt([(site.hard.sum(), site.damaged.sum()) for site in sites]).T
        rng = np.random.default_rng([seed, 1 << 30, step])
        (count, side), crops = one_of(rng, *SHAPES), []
        for kind in rng.random(count):
            if kind < HARD_SHARE:
                site = sites[_drawn(rng, hard)]
                chances = site.hard
            elif kind < HARD_SHARE + DAMAGED_SHARE:
                site = sites[_drawn(rng, damaged)]
                chances = site.damaged
            else:
                site = one_of(rng, *sites)
                chances = np.ones_like(site.hard)
            centre = (np.array(np.unravel_index(_drawn(rng, chances), chances.shape)) + 0.5) * CELL
            corner = centre - side * rng.uniform(0.2, 0.8, 2)
            top, left = corner.clip(0, np.array(site.example.damage.shape) - side).astype(int).tolist()
            crops.append(_crop(rng, site.example, Box(left, top, left + side, top + side)))
        yield _batch(*(np.stack(part) for part in zip(*crops, strict=True)))
        step += 1


def _batch(planes: np.ndarray, layers: np.ndarray, truth: np.ndarray, damage: np.ndarray, lure: np.ndarray) -> Batch:
    damaged = damage > 4 * DAMAGED
    near = np.stack([cv2.dilate(each.view(np.uint8), np.ones((5, 5))) for each in damaged]).view(bool)
    at = np.flatnonzero(near)
    # What shows counts for more, whether it is damage left or picture harmed. The rim of a mark hardly counts.
    weight = ((lure * np.float32(1 / VISIBLE)) ** 2).clip(0.3, 2)
    care = (CROWDED / (damaged.mean((1, 2), np.float32) + 1e-6)).clip(0, 1)[at // damage[0].size] ** 0.5
    shown = damage.take(at) * np.float32(1 / (4 * VISIBLE))
    weight.put(at, care * np.where(damaged.take(at), (shown**1.5).clip(0, 1.5), 0.15))
    offered = layers.view(np.uint32).swapaxes(0, 1).reshape(layers.shape[1], -1).take(at, axis=1)
    offered = offered[..., None].view(np.uint8).transpose(2, 0, 1)
    offers = offered[:3].astype(np.float32, order="C") - truth.reshape(-1, 3).take(at, axis=0).T[:, None]
    parts = planes, damaged, weight, at, care, offers, offered[3] != SEEN
    return Batch(*(torch.from_numpy(np.ascontiguousarray(part)) for part in parts))


def _drawn(rng: Rng, weights: np.ndarray) -> int:
    running = np.cumsum(weights, dtype=np.float64)
    return int(np.searchsorted(running, rng.random() * running[-1]))


def _crop(rng: Rng, example: Example, box: Box) -> tuple[np.ndarray, ...]:
    """Mirrored at random, and sometimes turned on its side."""
    mirror, turned = one_of(rng, None, 0, 1, -1), rng.random() < 0.15

    def cut(image: np.ndarray) -> np.ndarray:
        part = image[box.slices].copy() if mirror is None else cv2.flip(image[box.slices], mirror)
        return cv2.transpose(part) if turned else part

    stack = example.stack
    small = Stack(np.stack(list(map(cut, stack.layers))), cut(stack.stillness), cut(stack.unrest), stack.one_sided)
    return planes_of(small, small.box), small.layers, cut(example.truth), cut(example.damage), cut(example.lure)

"""Batches of crops from a pool of scenes that is renewed as training goes on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
import torch

from reelmend.core.base.geometry import Box
from reelmend.core.steps.dirt.auto.aligning.stack import SUPPLE, Stack
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
from reelmend.core.steps.dirt.auto.finding.planes import planes_of
from scripts.dirt_model.examples import CELL, DAMAGED, VISIBLE, Example, Kind, example_of, shots
from scripts.dirt_model.fields import Rng, one_of
from scripts.dirt_model.material import Material

SCENE = 288, 224
POOL = 240
FIRST_POOL = 50
SAMPLES = 48
STEPS_A_SCENE = 30
MIX: tuple[Kind, ...] = "drill", "kept", "worn", "drill", "kept", "worn", "drill", "kept"
SHAPES = (16, 64), (16, 64), (10, 80), (7, 96), (4, 128), (3, 144)
"""Crops in a batch, and their side. Small ones teach more for the time; large ones teach the wide view."""
CROWDED, CROWD = 0.15, 17
"""Where more of a square of that side is damaged, each pixel counts less, or lone specks would be drowned."""
HARD_SHARE, DAMAGED_SHARE = 0.35, 0.55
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
    return [_site(example_of(*frame)) for frame in shots(material, [seed, number], SCENE, MIX[number % len(MIX)])]


def _site(example: Example) -> _Site:
    size = tuple(side // CELL for side in example.damage.shape[::-1])
    near = cv2.dilate((example.damage > 4 * DAMAGED).view(np.uint8), np.ones((7, 7)))
    # Heavy grain is not hard, and a still is too hard: either would take the time of what can be learnt.
    worth = np.float32(1 if example.stack.layers[1, ..., 3].any() else 0.2)
    floor = np.float32(max(8, 4 * np.median(example.lure[::4, ::4])))
    hard = worth * (example.lure - floor).clip(0, 24) * (near == 0)
    # Sound picture is sought where the motion fails, so damage must be too, or the network would find none there.
    truth, supple = example.truth[..., 1], example.stack.layers[SUPPLE:, ..., 1]
    misfit = cv2.blur(cv2.add(*(cv2.absdiff(truth, each) for each in supple)), (13, 13)).astype(np.float32)
    damaged = worth * (example.damage > 40) * (misfit / np.float32(np.median(misfit[::4, ::4]) + 4)).clip(0.7, 5) ** 3
    return _Site(example, *(np.sqrt(cv2.resize(x, size, interpolation=cv2.INTER_AREA)) + 1e-3 for x in (hard, damaged)))


@dataclass
class Batches(torch.utils.data.IterableDataset):
    """For a `DataLoader`, whose process then makes the scenes while this one trains."""

    read_material: Callable[[], Material]
    seed: int
    first_step: int

    def __iter__(self) -> Iterator[Batch]:
        cv2.setNumThreads(1)
        return _batches(self.read_material(), self.seed, self.first_step)


def samples(material: Material, seed: int) -> torch.Tensor:
    """The planes of one picture from each of a few scenes, by which the ranges of the network's layers are measured."""
    stacks = (site.example.stack for number in range(SAMPLES) for site in _sites(material, seed, number)[1:2])
    return torch.from_numpy(np.stack([planes_of(stack, Box(0, 0, 160, 160)) for stack in stacks]))


def _batches(material: Material, seed: int, first_step: int) -> Iterator[Batch]:
    """Each step's batch depends only on the seed and the step, so a run that is resumed goes on as it would have."""
    pool: dict[int, list[_Site]] = {}
    step = first_step
    while True:
        newest = FIRST_POOL + step // STEPS_A_SCENE
        if newest not in pool:
            pool = {
                number: pool.get(number) or _sites(material, seed, number)
                for number in range(max(0, newest - POOL), newest + 1)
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
    crowding = np.stack([cv2.boxFilter(each.view(np.uint8), cv2.CV_32F, (CROWD, CROWD)) for each in damaged]).take(at)
    care = (CROWDED / (crowding + 1e-6)).clip(0, 2) ** 0.4
    shown = damage.take(at) * np.float32(1 / (4 * VISIBLE))
    weight.put(at, care * np.where(damaged.take(at), (shown**1.5).clip(0, 2), 0.15))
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
    small = Stack(np.stack(list(map(cut, stack.layers))), cut(stack.unrest), stack.one_sided)
    return planes_of(small, small.box), small.layers, cut(example.truth), cut(example.damage), cut(example.lure)

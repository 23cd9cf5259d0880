"""Generated scenes as the detector sees them, each with its truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import cv2
import numpy as np

from reelmend.core.context import Context
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, SMOOTHED, Stack, stack_of
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
from reelmend.core.steps.dirt.auto.aligning.working import working_area
from scripts.dirt_model import ageing, movers, scenes
from scripts.dirt_model.fields import one_of
from scripts.dirt_model.marks import dusted, soiled, worn
from scripts.dirt_model.material import Material

Kind = Literal["drill", "kept", "worn"]
"""A scene with drawn movers and any damage; a plain cutting of a clip on well-kept film; or one on a worn print."""
KINDS: tuple[Kind, ...] = "drill", "kept", "worn"
CELL = 16
VISIBLE = 12.0
"""In levels: an error of this size, once blurred by a pixel, shows on a screen."""
DAMAGED = 3.0
"""A pixel is damaged if, after a slight blur, it is this many levels from the truth in some colour."""


@dataclass(frozen=True, eq=False)
class Example:
    stack: Stack
    truth: np.ndarray
    """uint8 (height, width, 3)."""
    damage: np.ndarray
    """uint8 (height, width): how far the picture is from the truth, in quarter levels."""
    lure: np.ndarray
    """uint8 (height, width): how far it is from its neighbours, in levels. Sound pixels with much are the hard ones."""


def shots(
    material: Material, seed: list[int], size: tuple[int, int], kind: Kind, lively: int = 0, dust: float = 1
) -> Iterator[tuple[Context, np.ndarray]]:
    """Some frames of one scene, each with its truth in levels. The ends of shots come about as often as in a film.

    It is given `lively` batches of small fast things. `dust` is the density of dirt on a kept one.
    """
    rng = np.random.default_rng(seed)
    count, enlarged = int(rng.choice([1, 2, 3, 8], p=[0.09, 0.07, 0.02, 0.82])), rng.random() < 0.08
    if kind == "drill":
        frames, soil = scenes.scene(rng, material.clips, count, size, enlarged), partial(soiled, wear=material.wear)
    else:
        frames = scenes.cutting(rng, one_of(rng, *material.clips), count, size, enlarged)
        soil = partial(partial(dusted, density=dust) if kind == "kept" else worn, wear=material.wear)
    for _ in range(lively):
        movers.add_small_fast_things(rng, frames, [clip.frames[0] for clip in material.clips])
    clean, dirty = ageing.aged(rng, frames, soil, enlarged)
    source, one_shot = ArraySource(dirty), dict.fromkeys(range(count), False)
    project = Project.new(source).with_steps("dirt").with_edits(cuts=one_shot, repeats=one_shot)
    pipeline, truths = Pipeline(Reel(source), project), ArraySource(clean)
    for index in range(count):
        context = pipeline.context("dirt", index)
        if min(context.area.width, context.area.height) >= 160 and (index not in (0, 7) or rng.random() < 0.5):
            truth = Picture(truths.read(index), context.picture.tone).reduced_colour(0)[working_area(context).slices]
            yield context, np.ascontiguousarray(np.broadcast_to(truth, (*truth.shape[:2], 3)))


def example_of(context: Context, truth: np.ndarray) -> Example:
    stack = stack_of(context)
    own = stack.layers[OWN]
    damage = worst_colour(own[..., :3].astype(np.float32) - truth, 0.7)
    first, second = (np.where(layer[..., 3:] == SEEN, layer, stack.layers[SMOOTHED]) for layer in stack.layers[1:3])
    beyond = own.astype(np.float32) - own.clip(np.minimum(first, second), np.maximum(first, second))
    lure = cv2.convertScaleAbs(worst_colour(beyond[..., :3], 1))
    return Example(stack, truth, cv2.convertScaleAbs(damage, alpha=4), lure)


def worst_colour(difference: np.ndarray, blur: float) -> np.ndarray:
    red, green, blue = cv2.split(np.abs(cv2.GaussianBlur(difference, (0, 0), blur)))
    return np.maximum(np.maximum(red, green), blue)

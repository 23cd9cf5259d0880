"""Lifts the damage off real film as plates to train on: python -m scripts.dirt_model.lift SOURCE FOLDER

Damage is what stands out from the median of the aligned neighbours, where those agree. So the plates are
model-labelled: they miss damage on motion, and hold a little grain. No learned model has a part in it.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np

from reelmend.core.project.file import new_project
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, SMOOTHED, Stack, stack_of
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
from scripts.dirt_model.examples import worst_colour

FAINTEST = 4.0
"""In levels. A mark must pass twice this somewhere."""
ABOVE_SPREAD = 2.5
"""It must also pass this many times the neighbours' own disagreement."""
MISALIGNMENT = 0.6
"""And this share of any edge in the ground beside it, since motion is never exact."""
RESTLESS = 4.0
"""A mark is dropped if the neighbours disagree under it by this many times as much as usual."""
MOST_PLATES = 40
LEAST_ROOM = 50
"""In levels: on ground nearer to black or white, a mark's share of the way there cannot be measured."""


def plate_of(stack: Stack) -> np.ndarray:
    """uint8 RGB, in which 128 is clean film."""
    neighbours = stack.layers[1:SMOOTHED]
    colours = neighbours[..., :3].astype(np.float32)
    ground = np.median(colours, axis=0)
    mark = stack.layers[OWN, ..., :3] - ground
    spread = cv2.blur(np.median([worst_colour(each - ground, 0.8) for each in colours], axis=0), (7, 7))
    edges = cv2.morphologyEx(cv2.GaussianBlur(ground[..., 1], (0, 0), 0.8), cv2.MORPH_GRADIENT, np.ones((5, 5)))
    strength = worst_colour(mark, 0.8) / np.maximum(ABOVE_SPREAD * spread, MISALIGNMENT * edges).clip(FAINTEST)
    strength *= (neighbours[..., 3] == SEEN).all(axis=0)
    _, parts = cv2.connectedComponents((strength > 1).view(np.uint8))
    restless = spread > RESTLESS * (np.median(spread) + 0.5)
    marked = np.isin(parts, np.setdiff1d(parts[strength > 2], parts[restless])).view(np.uint8)
    cover = cv2.blur(cv2.dilate(marked, np.ones((3, 3))).astype(np.float32), (3, 3))[..., None]
    share = cover * mark / np.maximum(np.where(mark < 0, ground, 255 - ground), LEAST_ROOM)
    return np.rint(128 + 127 * share.clip(-1, 1)).astype(np.uint8)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a scan of worn film, best with little motion")
    parser.add_argument("folder", type=Path, help="where its plates go")
    args = parser.parse_args(arguments)
    project, reel = new_project(args.source)
    pipeline = Pipeline(reel, project.with_steps("dirt"))
    args.folder.mkdir(parents=True, exist_ok=True)
    for index in range(0, len(reel), -(-len(reel) // MOST_PLATES)):
        if not pipeline.timeline.is_repeat(index):
            plate = plate_of(stack_of(pipeline.context("dirt", index)))
            if (plate != 128).any():
                cv2.imwrite(str(args.folder / f"{index:06d}.png"), plate[..., ::-1])


if __name__ == "__main__":
    main()

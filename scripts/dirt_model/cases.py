"""Whole generated frames, and what each of the network's spots on them would mend and harm."""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from reelmend.core.base.progress import Progress
from reelmend.core.steps.dirt.auto.aligning.neighbours import neighbours_of
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, Stack, stack_of
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE, proposals_in
from reelmend.core.steps.dirt.auto.finding.spots import spots_of
from reelmend.core.steps.dirt.auto.finding.windows import excess_of, windows_over
from reelmend.core.steps.dirt.auto.judging.evidence import clues_of
from reelmend.core.steps.dirt.auto.judging.measures import measures_of
from scripts.dirt_model.examples import KINDS, VISIBLE, shots, worst_colour
from scripts.dirt_model.material import Material

SCENE = 480, 320
SPARSE = 0.2
"""The density of dust on well-kept film, against what the network learns from."""
LIVELINESS = 1, 1, 4, 0, 0
STREAM = 1 << 29
"""Keeps these scenes' seeds apart from the network's."""


@dataclass(frozen=True)
class Case:
    stack: Stack
    truth: np.ndarray
    steps: list[int]


@dataclass(frozen=True)
class Outcome:
    """One frame. Each array has a row for each spot."""

    evidence: np.ndarray
    stake: np.ndarray
    mended: np.ndarray
    harmed: np.ndarray
    """In pixels: those no longer visibly wrong, and sound ones that now are."""
    better: np.ndarray
    worse: np.ndarray
    """The squared error that a repair takes away, or adds."""
    wrong: int
    pixels: int


def stored_scene(read_material: Callable[[], Material], seed: int, number: int, folder: Path) -> list[Case]:
    """Made once, and kept in the folder. The kinds come in turn."""
    kind, lively = KINDS[number % len(KINDS)], LIVELINESS[number % len(LIVELINESS)]
    path = folder / f"{number}.pickle"
    if not path.exists():
        cases = [
            Case(stack_of(context), truth, [each.steps for each in neighbours_of(context, context.index)])
            for context, truth in shots(read_material(), [seed, STREAM, number], SCENE, kind, lively, SPARSE)
        ]
        folder.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".new").write_bytes(pickle.dumps(cases))
        path.with_suffix(".new").replace(path)
    return pickle.loads(path.read_bytes())


def outcomes_of(cases: list[Case]) -> Iterator[Outcome]:
    """By the network that is installed."""
    for case in cases:
        stack, excess = case.stack, excess_of(case.stack)
        spots = spots_of(proposals_in(stack, windows_over(excess), Progress()), excess.shape)
        if not len(spots):
            continue
        (x, y), measures = spots.proposals.places.T, measures_of(spots, stack)
        error = stack.layers[OWN, ..., :3].astype(np.float32) - case.truth
        before = worst_colour(error, 1)
        error[y, x] += spots.proposals.rows[:, CHANGE : CHANGE + 3]
        sound = cv2.dilate(before, np.ones((3, 3)))[y, x] < 2
        was, now = before[y, x], worst_colour(error, 1)[y, x]
        gain, drop = (was >= VISIBLE).astype(np.float32) - (now >= VISIBLE), spots.sums(was**2 - now**2)
        yield Outcome(
            clues_of(spots, measures, stack, excess, case.steps).evidence,
            measures["shown"],
            spots.sums(gain * ~sound),
            -spots.sums(gain * sound),
            drop.clip(0),
            (-drop).clip(0),
            int((before >= VISIBLE).sum()),
            before.size,
        )

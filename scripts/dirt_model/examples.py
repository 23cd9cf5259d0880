"""Runs the detector's search over generated scenes, and labels what it finds from the generator's truth."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from reelmend.core.context import Context
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.dirt.auto import candidates as spot
from reelmend.core.steps.dirt.auto.candidates import Candidates
from reelmend.core.steps.dirt.auto.evidence import USUAL_N, USUAL_S, first_look, second_look
from reelmend.core.steps.dirt.auto.trees import PLAINLY_PICTURE, log_odds
from reelmend.core.steps.dirt.auto.views import levels_in, views_of
from scripts.dirt_model import ageing, scenes

VIEW_UNIT = 63
"""Views are stored as bytes, in this many steps to 1."""


@dataclass
class Example:
    """One frame's candidates."""

    evidence: dict[str, np.ndarray]
    dirt: np.ndarray
    weight: np.ndarray
    odds: np.ndarray
    """What the trees in `resources` made of each."""
    viewed: np.ndarray
    """Those that they let through, and any dirt that they did not. The rest is of these alone."""
    second_look: dict[str, np.ndarray] = field(default_factory=dict)
    images: dict[str, np.ndarray] = field(default_factory=dict)
    """Both views, and the true damage in the close one."""


class Material:
    def __init__(self, folder: Path) -> None:
        self.clips = [scenes.read_clip(path) for path in sorted((folder / "clips").iterdir())]
        self.stills = [cv2.imread(str(path))[..., ::-1].copy() for path in sorted((folder / "stills").iterdir())]

    def examples(self, seed: int) -> Iterator[Example]:
        rng = np.random.default_rng(seed)
        count = int(rng.choice([1, 2, 3, 11], p=[0.2, 0.1, 0.05, 0.65]))
        clean, dirty = ageing.aged(rng, scenes.scene(rng, self.clips, self.stills, count))
        source, one_shot = ArraySource(dirty), dict.fromkeys(range(count), False)
        project = Project.new(source).with_steps("dirt").with_edits(cuts=one_shot, repeats=one_shot)
        pipeline, truth = Pipeline(Reel(source), project), ArraySource(clean)
        for index in range(count):
            context = pipeline.context("dirt", index)
            if len(found := spot.candidates_of(context, index, None, USUAL_S, USUAL_N)):
                yield _labelled(context, found, Picture(truth.read(index), context.picture.tone))


def _labelled(context: Context, found: Candidates, clean: Picture) -> Example:
    """A spot is dirt if its peak or most of its body is. One that is partly dirt has no weight."""
    damage = cv2.GaussianBlur(context.picture.luma - clean.luma, (5, 5), 0.8)
    body, table = found.points[:, : spot.BODY].astype(int), found.table
    under = damage[body[..., 1], body[..., 0]] * table[:, spot.SIGN, None]
    share = (under > 0.35 * table[:, spot.MEAN, None]).mean(1)
    dirt = (share > 0.55) | (under[:, 0] > 0.5 * table[:, spot.PEAK])
    # What shows counts for more, whether it is dirt left or picture harmed.
    weight = np.clip(table[:, spot.MEAN] / 15, 0.4, 2) * np.clip(table[:, spot.AREA] / 30, 1, 9) ** 0.5
    evidence = first_look(context, found)
    odds = log_odds(evidence, "first")
    example = Example(
        evidence, dirt, weight * (dirt | (share < 0.25)), odds, np.flatnonzero(dirt | (odds > PLAINLY_PICTURE))
    )
    if len(example.viewed):
        example.second_look = second_look(context, found, evidence, example.viewed)
        views = views_of(context, found, example.viewed)
        damage = levels_in(context.picture, 0, views.windows)[0] - levels_in(clean, 0, views.windows)[0]
        example.images = {
            "close": np.rint(views.close * VIEW_UNIT).astype(np.int8),
            "wide": np.rint(views.wide * VIEW_UNIT).astype(np.int8),
            "damage": np.rint(np.abs(damage).clip(0, 255)).astype(np.uint8),
        }
    return example

"""Nothing falls between the scratch and dirt steps, and neither undoes the other."""

import cv2
import numpy as np
import pytest

from reelmend.core.render.pipeline import Pipeline
from support.clips import pan, speck
from support.material import material
from support.scratched import bend, bent, colours, scratch, searched, wrong


def under(pipeline, *steps):
    return Pipeline(pipeline.reel, pipeline.project.with_steps(*steps))


@pytest.mark.parametrize("accept", ["confident", "all"])
def test_turning_a_step_on_never_leaves_more_damage(accept):
    truth = pan(7)
    frames = bent(truth, (0, 5))
    for index, frame in enumerate(frames):
        speck(frame, 40, 100, softness=1, opacity=0.7)
        speck(frame, round(bend(index)[20 + 15 * index, 0]), 20 + 15 * index, 5, level=250)
        scratch(frame, (150, 20, 170, 60, 130, 30, 180)[index], lean=12, rows=(0, 40 + 17 * index))
    pipeline = searched(frames, accept=accept)
    lines, dirt, both = (
        wrong(colours(under(pipeline, *steps)), truth) for steps in (["scratches"], ["dirt"], ["scratches", "dirt"])
    )
    assert both < min(lines, dirt) and max(lines, dirt) < wrong(frames, truth)
    assert both < 0.12 * wrong(frames, truth)


def test_accepting_every_track_does_not_save_a_real_emulsion_loss():
    paths = sorted(material("footage/real/within-our-gates-1920").iterdir())[22:34]
    pipeline = searched([cv2.imread(str(path))[..., ::-1] for path in paths], {"scratches.offer": 0}, accept="all")
    lost = pipeline.reel.picture(6).luma > 245
    alone, both = (under(pipeline, *steps).render(6).restored.luma for steps in (["dirt"], ["scratches", "dirt"]))
    assert lost.mean() > 0.05 and np.mean(both[lost] > 200) <= np.mean(alone[lost] > 200) + 0.02

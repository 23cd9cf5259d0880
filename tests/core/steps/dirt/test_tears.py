"""Kokaram 2004, fig. 14: a tear wrecks the first guess at the motion, and the repair must put that right."""

import cv2
import numpy as np
import pytest

from reelmend.core.edits.marks import Mark
from reelmend.core.steps.dirt.detectors.jondi import estimate_for
from reelmend.core.temporal.jondi import jondi
from support.clips import pan, pipeline_of, speck

ONE_SHOT = dict.fromkeys(("cuts", "repeats"), dict.fromkeys(range(1, 3), False))
JONDI = {"dirt.detector": "jondi", "dirt.repair": "jondi", "dirt.restart": 1, "motion.method": "block"}


def torn(level):
    frames, clean = pan(3, 160, 224, step=(5, 3), grain=1), pan(3, 160, 224, step=(5, 3), grain=0)[1]
    tear = cv2.fillPoly(np.zeros((160, 224), np.uint8), [np.int32([(60, 40), (170, 55), (150, 120), (75, 105)])], 1) > 0
    frames[1][tear] = level
    return frames, clean, tear


@pytest.mark.parametrize("level", [0, 255])
@pytest.mark.parametrize("methods", [{}, {"dirt.repair": "paste"}, {"dirt.detector": "sdip"}], ids=str)
def test_the_motion_under_a_large_tear_is_corrected(level, methods):
    frames, clean, tear = torn(level)
    pipeline = pipeline_of(frames, JONDI | methods, **ONE_SHOT)
    first_guess = pipeline.context("dirt", 1).motion(2).dense(pipeline.area)
    assert np.linalg.norm(first_guess - (-5, -3), axis=2)[tear].mean() > 2
    assert np.sqrt(np.mean((pipeline.render(1).restored.luma - clean)[tear] ** 2)) < 3


def test_jondis_repair_averages_both_neighbours_unless_one_is_occluded():
    clean = [frame[..., None] * np.float32([1.1, 1, 0.7]) for frame in pan(3, 96, 128, step=(0, 0), grain=0)]
    frames = list(clean + np.random.default_rng(0).normal(0, 4, (3, 96, 128, 1)).astype(np.float32))
    free, hidden = (speck(frames[1], x, 48, radius=6, softness=0.1) for x in (30, 90))
    speck(frames[2], 90, 48, radius=14, level=250, softness=0.1)
    settings = JONDI | {"dirt.sigma": 4, "motion.method": "rigid"}
    error = pipeline_of(frames, settings, **ONE_SHOT).render(1).restored.frame.samples - clean[1]
    assert np.sqrt(np.mean(error[free] ** 2)) < 3.3  # one neighbour alone leaves 4
    assert np.sqrt(np.mean(error[hidden] ** 2)) < 5


def test_jondis_repair_is_the_detectors_own_estimate_with_its_restored_past():
    frames, clean = pan(4, 64, 80, step=(0, 0), grain=6), pan(4, 64, 80, step=(0, 0), grain=0)
    blotch = speck(frames[2], 40, 30, radius=9, softness=0.1)
    settings = JONDI | {"dirt.sigma": 6, "motion.method": "rigid", "motion.search": 0}
    pipeline = pipeline_of(frames, settings | {"dirt.restart": 8})
    estimate = estimate_for(pipeline.context("dirt", 2), jondi, pipeline.chosen("dirt", 2)["detector"].settings)
    restored = pipeline.render(2).restored.luma
    assert abs(restored - estimate.clean)[blotch].max() < 0.6 and (restored - clean[2])[blotch].std() < 4.2


def test_jondi_also_repairs_what_the_operator_marks():
    frames = pan(3, 64, 80)
    frames[1][20:30, 20:30] += 12
    blotch = speck(frames[1], 60, 40, softness=0.1)
    mark = Mark(frame=1, action="fix", shape="box", points=((19, 19), (31, 31)))
    error = pipeline_of(frames, JONDI, marks=(mark,)).render(1).restored.luma - pan(3, 64, 80, grain=0)[1]
    assert abs(error[20:30, 20:30].mean()) < 1.5 and abs(error[blotch]).mean() < 3

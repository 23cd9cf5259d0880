"""Things a few pixels wide that move farther than their own size each frame stay, while dust like them goes."""

import cv2
import numpy as np
import pytest

from support.clips import pan, pipeline_of, speck

TRIALS, MIDDLE = 20, np.array([150, 110])


def ball(canvas, rng, t, place):
    cv2.circle(canvas, np.int32(4 * place).tolist(), int(rng.integers(5, 18)), 255, -1)


def bird(canvas, rng, t, place):
    span, lift = rng.uniform(3, 6), np.sin(rng.uniform(0.5, 1.2) * t + rng.uniform(0, 6))
    wings = place + np.array([(-span, -0.6 * span * lift), (0, 0), (span, -0.6 * span * lift)])
    cv2.polylines(canvas, [np.int32(4 * wings)], False, 255, 7)


def aerial(canvas, rng, t, place):
    angle = rng.uniform(0.08, 0.2) * np.sin(rng.uniform(0.5, 1) * t + rng.uniform(-0.5, 0.5))
    foot = MIDDLE + np.array([0, 60])
    tip = np.int32(4 * (foot + 80 * np.array([np.sin(angle), -np.cos(angle)]))).tolist()
    cv2.circle(cv2.line(canvas, (4 * foot).tolist(), tip, 200, 5), tip, 9, 255, -1)


def letters(canvas, rng, t, place):
    word = "".join(map(chr, rng.integers(65, 91, 3)))
    cv2.putText(canvas, word, np.int32(4 * place).tolist(), cv2.FONT_HERSHEY_SIMPLEX, 1.5, 255, 4)


def trial(draw, seed):
    """Whether the thing was kept on the middle frame, and the share of that frame's dust that went."""
    rng = np.random.default_rng(seed)
    frames = pan(5, 220, 300, step=(int(rng.integers(3)), 0), grain=rng.uniform(1, 4), seed=seed)
    heading, speed, level = rng.uniform(0, 6.3), rng.uniform(10, 40), rng.choice([10, 245])
    velocity, pull = speed * np.array([np.cos(heading), np.sin(heading)]), rng.normal(0, 0.7, 2)
    for t, frame in enumerate(frames, -2):
        canvas = np.zeros((880, 1200), np.uint8)
        draw(canvas, np.random.default_rng(seed), t, MIDDLE + velocity * t + pull * t * t)
        cover = cv2.GaussianBlur(cv2.resize(canvas, (300, 220), interpolation=cv2.INTER_AREA) / 255, (0, 0), 0.6)
        frame += np.float32(cover * (level - frame))
        dust = [(x, y) for x, y in rng.integers(8, (292, 212), (8, 2)).tolist() if abs(x - 160) > 40]
        for x, y in dust:
            speck(frame, x, y, radius=int(rng.integers(1, 5)), level=float(rng.choice([10, 245])))
        if t == 0:
            body, specks = cover > 0.3, dust
    result = pipeline_of(frames).render(2)
    change = np.abs(cv2.GaussianBlur(result.restored.luma - result.original.luma, (0, 0), 1))
    return change[body].max() < 12, [result.mask()[y, x] for x, y in specks]


@pytest.mark.parametrize("draw", [ball, bird, aerial, letters])
def test_at_least_95_in_100_are_kept(draw):
    kept, gone = zip(*(trial(draw, seed) for seed in range(TRIALS)), strict=True)
    assert np.mean(kept) >= 0.95
    assert np.concatenate(gone).mean() >= 0.9

import numpy as np
import pytest

from reelmend.core.steps.dirt.detectors.morphology import MorphologySettings, scaled
from support.clips import pan, pipeline_of


def found(frames, **settings):
    values = {f"dirt.{name}": value for name, value in settings.items()}
    return pipeline_of(frames, {"dirt.detector": "morphology", "dirt.repair": "polynomial"} | values).render(1).mask()


@pytest.mark.parametrize(("width", "n", "size"), [(2200, 20, 9), (4400, 10, 17), (1100, 40, 5), (550, 80, 5)])
def test_the_papers_numbers_follow_the_width_unless_they_are_set(width, n, size):
    flat = np.full((32, width), 100, np.float32)
    assert scaled(MorphologySettings(), flat) == (10, n, size)
    assert scaled(MorphologySettings(S=7, n=0, element_size=9), flat) == (7, 0, 9)


def test_the_threshold_rises_above_the_grain():
    frames = list(np.random.default_rng(0).normal(128, 8, (3, 96, 128)).astype(np.float32))
    frames[1][40:42, 60:62] = 10
    assert found(frames, S=10).mean() > 0.2
    assert found(frames).mean() < 0.005 and found(frames)[40:42, 60:62].all()


def test_a_steep_edge_is_needed_only_of_spots_wider_than_the_flat_part():
    frames = list(np.full((3, 64, 80), 150, np.float32))
    for frame in frames:
        frame[:, 60:70], frame[:, 70:] = 0, 255  # the full tonal range, so that codes are levels
    frames[1][10:17, 10:17], frames[1][10:17, 40:47], frames[1][40:43, 10:13] = 125, 50, 125
    flat, sloped = (found(frames, S=10, n=n, element_size=9)[[13, 13, 41], [13, 43, 11]].tolist() for n in (0, 20))
    assert flat == [True, True, True] and sloped == [False, True, True]


def test_confirming_in_time_spares_steep_scenery_and_not_dust():
    frames = pan(3, 64, 96, step=(3, 0), grain=1)
    for index, frame in enumerate(frames):
        frame[20:22, 50 - 3 * index : 52 - 3 * index] = 250
    frames[1][44:46, 30:32] = 250
    alone, confirmed = (found(frames, confirm=confirm)[[20, 44], [47, 30]].tolist() for confirm in (False, True))
    assert alone == [True, True] and confirmed == [False, True]

import cv2
import numpy as np
import pytest

from reelmend.core.analysis.grain import grain_level
from support.clips import scenery


def grain(strength, size):
    field = np.random.default_rng(0).standard_normal((240, 320), np.float32)
    field = cv2.GaussianBlur(field, (0, 0), size) if size else field
    return strength * field / field.std()


@pytest.mark.parametrize("strength", [1, 3, 10])
@pytest.mark.parametrize("size", [0, 0.55, 0.9])
def test_fine_and_coarse_grain_are_read_beside_scenery_bars_and_a_burnt_out_sky(strength, size):
    picture = np.tile(np.linspace(60, 190, 320, dtype=np.float32), (240, 1))
    picture[:, 200:] = scenery(240, 120)
    picture += grain(strength, size)
    picture[:40], picture[-40:] = 255, 16
    assert grain_level(picture) == pytest.approx(strength, rel=0.15)


def test_grain_is_read_where_there_is_detail_everywhere():
    assert grain_level(scenery(240, 320) + grain(4, 0)) == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("shape", [(1, 1), (3, 50), (9, 9), (100, 100)])
def test_a_plain_picture_has_none(shape):
    assert grain_level(np.full(shape, 77, np.float32)) == 0

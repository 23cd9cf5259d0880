import cv2
import numpy as np
import pytest

from reelmend.core.steps.dirt.auto.aligning.median import write_with_median
from reelmend.core.steps.dirt.auto.aligning.warping import Rimmed


@pytest.mark.parametrize("size", [(1, 8), (16, 16), (37, 29), (90, 203)])
@pytest.mark.parametrize("levels", [2, 256])
def test_it_is_the_exact_median(size, levels):
    picture = Rimmed.of(np.random.default_rng(0).integers(0, levels, (*size, 3), np.uint8))
    own, median = np.zeros((2, *size, 4), np.uint8)
    write_with_median(picture, own, median)
    assert np.array_equal(own, picture.inside) and np.array_equal(median, cv2.medianBlur(own, 5))

import numpy as np
import pytest

from reelmend.core.media.deep_scans import is_deep
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.media.tone import Tone


@pytest.mark.parametrize("size", [(1000, 1008), (1001, 1003), (60001, 17), (16, 62502)])
def test_one_pass_gives_the_means_at_any_size(size):
    frame = Frame.of(np.random.default_rng(0).integers(0, 65536, (*size, 3), np.uint16))
    picture = Picture(frame, Tone(4000, 60000))
    assert is_deep(frame, picture.tone)
    levels = (frame.samples - 4000.0) * 255 / 56000
    half = sum(levels[y : size[0] & -2 : 2, x : size[1] & -2 : 2] for y in (0, 1) for x in (0, 1)) / 4
    assert np.abs(picture.luma_in_bytes() - (levels @ (0.299, 0.587, 0.114)).clip(0, 255)).max() < 0.501
    assert np.abs(picture.reduced_colour(1) - half.clip(0, 255)).max() < 0.501
    assert np.abs(picture.reduced(1) - half @ (0.299, 0.587, 0.114)).max() < 0.001
    assert picture.reduced_colour(2).shape == (size[0] // 4, size[1] // 4, 3)

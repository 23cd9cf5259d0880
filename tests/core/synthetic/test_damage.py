import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.synthetic import damage
from support.clips import pan


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("kind", ["dirt", "scratches"])
def test_masks_hold_exactly_what_was_damaged(kind, count, channels):
    clean, rng = [np.dstack([frame] * channels) for frame in pan(count)], np.random.default_rng(0)
    if kind == "dirt":
        damaged, masks = damage.add_dirt(clean, rng, 10, damage.drawn_outlines(20))
    else:
        damaged, masks = damage.add_scratches(clean, rng, 4)
    assert masks[-1].any()
    for before, after, mask in zip(clean, damaged, masks, strict=True):
        assert np.array_equal((before != after).any(axis=2), mask)


def test_grain_has_its_stated_strength_in_the_mid_tones_and_half_that_in_black():
    frames = [np.full((90, 120, 3), level, np.float32) for level in (127.5, 0)]
    grainy = damage.add_grain(frames, np.random.default_rng(0), 6)
    assert [frame.std() for frame in grainy] == pytest.approx([6, 3], rel=0.01)


def test_outlines_are_read_cell_by_cell(tmp_path):
    outlines = damage.drawn_outlines(6)
    cv2.imwrite(str(tmp_path / "dust.png"), np.vstack([np.hstack(outlines[:3]), np.hstack(outlines[3:])]))
    assert np.array_equal(damage.read_outlines(tmp_path / "dust.png"), outlines)


@pytest.mark.parametrize("content", [None, b"", b"text", cv2.imencode(".png", np.zeros((50, 50), np.uint8))[1]])
def test_anything_else_is_refused_by_name(tmp_path, content):
    if content is not None:
        (tmp_path / "dust.png").write_bytes(bytes(content))
    with pytest.raises(ReelmendError, match=r"dust\.png"):
        damage.read_outlines(tmp_path / "dust.png")

import numpy as np
import pytest

from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.picture import Picture
from reelmend.core.views.display import Look, code_values, displayed
from reelmend.core.views.still import Layer, Viewing, original_still, restored_still
from support.clips import pan, pipeline_of

RAMP = np.linspace(0, 1, 64)[None, :, None] * np.array([1.0, 0.6, 0.2]) * np.ones((8, 1, 1))


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
@pytest.mark.parametrize("look", [Look(), Look(stops=1e-9)], ids=["direct", "through the table"])
def test_any_depth_shows_the_same_colours(bits, look):
    samples = np.rint(RAMP * (2**bits - 1)).astype(np.uint8 if bits == 8 else np.uint16)
    image = displayed(Frame(samples, Layout("rgb", bits)), look)
    assert abs(image[..., 2::-1] - 255 * RAMP).max() <= 1 and (image[..., 3] == 255).all()


@pytest.mark.parametrize("matrix", ["601", "709"])
@pytest.mark.parametrize("full_range", [True, False])
@pytest.mark.parametrize("bits", [8, 10])
def test_yuv_shows_as_the_engine_reads_it(matrix, full_range, bits):
    kind, scale = (np.uint8, 1) if bits == 8 else (np.uint16, 4)
    layout = Layout("yuv", bits, full_range=full_range, matrix=matrix)
    frame = Frame(np.full((7, 9, 1), 110 * scale, kind), layout, np.tile(kind([100 * scale, 170 * scale]), (4, 5, 1)))
    assert abs(displayed(frame, Look())[..., 2::-1] - Picture(frame).colour()).max() <= 1
    assert code_values(frame, 8, 6) == f"{110 * scale} {100 * scale} {170 * scale}"


def test_log_and_linear_grey_cards_show_as_middle_grey_and_highlights_keep_their_order():
    log = Frame(np.uint16([[[95], [470], [685], [800]]]), Layout("grey", 10, transfer="log"))
    linear = Frame(np.float32([[[np.nan], [0.18], [1], [2.5]]]), Layout("grey", 32, True, "linear"))
    for frame in log, linear:
        black, grey, white, glint = displayed(frame, Look())[0, :, 0].tolist()
        assert black == 0 and abs(grey - 118) <= 2 and 225 < white < glint
    assert displayed(log, Look(curve="display"))[0, 0, 0] == 24


@pytest.mark.parametrize("shrink", [1, 2, 4, 8])
def test_one_repaired_pixel_stays_in_the_mask_at_any_size(shrink):
    mark = {"frame": 1, "action": "fix", "shape": "box", "points": [(37, 21)]}
    pipeline = pipeline_of(pan(3, 67, 93), marks=[mark])
    still = restored_still(pipeline, pipeline.render(1), Viewing(shrink=shrink))
    assert still.labels.shape == still.original.shape[:2]
    assert np.argwhere(still.labels == Layer.FIX).tolist() == [[21 // shrink, 37 // shrink]]


def test_the_scan_is_shown_after_one_read():
    reel, reads = pipeline_of(pan(9)).reel, []
    read = reel.source.read
    reel.source.read = lambda index: reads.append(index) or read(index)
    assert original_still(reel, 4, Viewing()).original is not None
    assert reads == [4]

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.geometry import Box
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.marks import Mark, Protection
from reelmend.core.edits.tracks import Track, TrackBook
from reelmend.core.media.convert import converted
from reelmend.core.media.fields import converted_apart, field_of, woven
from reelmend.core.media.frame import Frame, Layout
from support.clips import pipeline_of, speck
from support.media import decode, noise, planes_of, restore, write_video
from support.transfers import as_video, film, laid, transfer

SIZE = 96, 128


@pytest.fixture(scope="module")
def clean():
    return transfer(film(14, SIZE, step=(4, 0)), laid(14, 2, 1, by_fields=True))


def interlaced(frames, settings=None, steps=("dirt",), **edits):
    pipeline = pipeline_of(frames, settings, steps, **edits)
    pipeline.reel.source.combed = True
    return pipeline


@given(st.integers(16, 23), st.sampled_from([1, 2]))
def test_fields_weave_back_into_their_frame(height, down):
    height -= height % down
    frame = Frame(noise((height, 8, 1)), Layout("yuv", 8), noise((height // down, 4, 2), seed=1))
    again = woven(field_of(frame, 0), field_of(frame, 1))
    assert np.array_equal(again.samples, frame.samples) and np.array_equal(again.chroma, frame.chroma)


def test_no_chroma_passes_between_fields():
    chroma = np.resize(np.uint8([40, 200]), 8)[:, None, None].repeat(4, 1).repeat(2, 2)
    frame = Frame(noise((16, 8, 1)), Layout("yuv", 8), chroma)
    assert converted_apart(frame, frame.layout).chroma[:, 0, 0].tolist() == [40, 200] * 8
    assert converted(frame, frame.layout).chroma[:, 0, 0].tolist() != [40, 200] * 8


def test_dirt_in_one_field_is_repaired_in_that_field_alone(tmp_path, clean):
    dirty = [frame.copy() for frame in clean]
    spoilt = dirty[3].astype(np.float32)
    body = speck(spoilt, 60, 50, 6)
    dirty[3][1::2], body[::2] = spoilt[1::2], False
    source = write_video(tmp_path / "in.mkv", as_video(dirty), rate=25)
    restore(source, tmp_path / "out.mkv", steps=["dirt"], settings={"source.cadence": "film", "dirt.detector": "sdip"})
    frame = decode(tmp_path / "out.mkv")[3]
    luma = planes_of(frame)[0]
    assert frame.interlaced_frame and np.array_equal(luma[::2], dirty[3][::2])
    assert abs(luma.astype(float) - clean[3])[body].mean() < 6


@pytest.mark.parametrize("top", [30, 31])
def test_marks_and_protections_keep_their_very_pixels(clean, top):
    mark = Mark(frame=3, action="fix", shape="brush", points=((40, top), (70, top + 9)), radius=5)
    guard = Protection(first=0, last=6, box=Box(50, top, 56, top + 5))
    pipeline = interlaced(clean, {"dirt.detector": "sdip", "dirt.K": 128}, marks=(mark,))
    rendered, whole = pipeline.render(3), Box(0, 0, *SIZE[::-1])
    assert np.array_equal(rendered.mask(), mark.region(whole).mask_in(whole))
    assert np.array_equal(rendered.restored.frame.samples[~rendered.mask(), 0], clean[3][~rendered.mask()])
    assert sum(each.region.area for each in pipeline.detect_dirt(3).blotches) == rendered.mask().sum()
    dirty = [frame.astype(np.float32) for frame in clean]
    speck(dirty[3], 53, top + 2, 7)
    mask = interlaced(dirty, {"dirt.detector": "sdip"}, protections=(guard,)).render(3).mask()
    assert not mask[guard.box.slices].any() and mask[guard.box.grown(1).slices].sum() == 8 * 7 - 6 * 5


def test_a_scratch_is_repaired_over_its_own_rows(clean):
    scratched = [frame.copy() for frame in clean]
    for frame in scratched:
        frame[20:71, 64] -= 28
    track = Track(pieces=(Piece.of(Line(at, 20, 71, 64, 64, 64, 1, -28) for at in range(7)),), state="accepted")
    rendered = interlaced(scratched, steps=("scratches",), tracks=TrackBook(tracks=(track,))).render(3)
    assert np.flatnonzero(rendered.mask()[:, 64]).tolist() == list(range(20, 71))
    assert abs(rendered.restored.luma - clean[3])[20:71, 64].mean() < 6


def test_whole_frame_steps_keep_the_fields_apart(clean):
    restored = interlaced(clean, steps=("denoise", "deflicker")).render(3).restored.luma
    assert abs(restored - clean[3]).mean() < 3

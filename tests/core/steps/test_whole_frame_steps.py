"""What denoise, deflicker and stabilise all promise."""

from collections import Counter

import numpy as np
import pytest

from reelmend.core.base.geometry import Box
from reelmend.core.base.parallel import in_order
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.source import ArraySource
from reelmend.core.project.presets import find_preset
from support.clips import as_codes, pipeline_of
from support.steady import filmed, grainy, lumas, one_shot, result_of, rms

STEPS = "denoise", "deflicker", "stabilise"
each_step = pytest.mark.parametrize("step", STEPS)


def aged(count=8, height=64, width=80):
    rng = np.random.default_rng(0)
    views = filmed(rng.standard_normal((count, 2)), height, width)
    return grainy([0.9 * view * np.float32(rng.normal(1, 0.05)) for view in views], 4)


def test_they_are_off_until_the_full_restoration_preset_turns_them_on():
    project = pipeline_of(aged(1)).project.model_copy(update={"settings": {}})
    full = find_preset("full-restoration").applied(project)
    assert not any(project.chosen(step).settings.enabled for step in STEPS)
    assert all(full.chosen(step).settings.enabled for step in ("scratches", "dirt", *STEPS))


@pytest.mark.parametrize("mode", ["weave", "lock"])
def test_a_frame_is_the_same_alone_in_order_and_on_threads(mode):
    def pipeline():
        return pipeline_of(aged(), {"stabilise.mode": mode, "stabilise.smoothing": 3, "deflicker.smoothing": 3}, STEPS)

    forwards, threaded = lumas(pipeline()), pipeline()
    backwards = list(in_order(lambda index: result_of(threaded, index).luma, range(7, -1, -1), 3))
    assert np.array_equal(forwards, backwards[::-1])
    assert np.array_equal(forwards[5], result_of(pipeline(), 5).luma)


@each_step
def test_repeats_stay_repeats_and_count_once(step):
    frames, order = aged(), [0, 1, 1, 2, 3, 4, 4, 4, 5, 6, 7, 7]
    plain = lumas(pipeline_of(frames, steps=(step,)))
    assert np.array_equal(lumas(pipeline_of([frames[i] for i in order], steps=(step,))), [plain[i] for i in order])


@each_step
def test_what_lies_outside_the_picture_area_is_neither_changed_nor_heeded(step):
    area = Box(32, 16, 176, 112)
    results = []
    for surround in (0, 255):
        frames = [np.full((128, 192), surround, np.float32) for _ in range(8)]
        for frame, picture in zip(frames, aged(8, area.height, area.width), strict=True):
            frame[area.slices] = picture
        result = result_of(pipeline_of(frames, steps=(step,), area=area), 3).luma.copy()
        results.append(result[area.slices].copy())
        assert rms(results[-1] - frames[3][area.slices]) > 1
        result[area.slices] = surround
        assert (result == surround).all()
    assert rms(results[0] - results[1]) < (1 if step == "denoise" else 0.2)


def stored(levels, kind):
    plane = levels[..., None] / 255
    if kind == "10-bit RGB":
        return Frame(np.rint(plane.repeat(3, 2) * 1023).astype(np.uint16), Layout("rgb", 10))
    if kind == "4:2:0":
        chroma = np.full((levels.shape[0] // 2, levels.shape[1] // 2, 2), 500, np.uint16)
        return Frame(np.rint(64 + plane * 876).astype(np.uint16), Layout("yuv", 10, full_range=False), chroma)
    if kind == "linear half":
        return Frame((plane**2.2).astype(np.float16), Layout("grey", 16, floating=True, transfer="linear"))
    return Frame.of(plane.astype(np.float32) if kind == "float" else as_codes([levels], np.uint16)[0])


@pytest.mark.parametrize("kind", ["16-bit grey", "10-bit RGB", "4:2:0", "float", "linear half"])
def test_they_work_at_native_depth(kind):
    frames = [stored(levels, kind) for levels in aged()]
    pipeline = pipeline_of(frames, steps=STEPS)
    before, after = zip(*((each.original, each.restored) for each in map(pipeline.render, (3, 4))), strict=True)
    result = after[0].frame
    assert (result.layout, result.samples.dtype) == (frames[0].layout, frames[0].samples.dtype)
    assert len(np.unique(result.samples)) > 256
    assert rms(after[1].luma - after[0].luma) < 0.3 * rms(before[1].luma - before[0].luma)


@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (9, 5, 3), (33, 65, 4)], ids=str)
@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("spread", [0, 40], ids=["blank", "static"])
def test_tiny_short_and_empty_clips_pass_through(shape, count, spread):
    frames = list(np.random.default_rng(0).normal(100, spread, (count, *shape)))
    result = result_of(pipeline_of(frames, steps=STEPS, **one_shot(count)), count - 1)
    assert (result.height, result.width) == shape[:2]
    assert abs(result.luma.mean() - 100) <= 2 * spread


def test_a_preview_reads_only_its_window_of_a_long_shot(monkeypatch):
    pipeline = pipeline_of(aged(120, 32, 48), steps=STEPS[1:])
    assert pipeline.reel.survey
    reads, read = Counter(), ArraySource.read
    monkeypatch.setattr(ArraySource, "read", lambda self, index: reads.update([index]) or read(self, index))
    pipeline.render(60)
    assert set(reads) <= set(range(26, 95))
    assert max(reads.values()) == 1

"""The promises: only masked pixels change, and a frame is the same however it is reached."""

import dataclasses

import numpy as np
import pytest

from reelmend.core.base.errors import Cancelled
from reelmend.core.base.parallel import in_order
from reelmend.core.base.progress import Progress
from reelmend.core.edits.marks import Mark
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from support.clips import as_codes, pan, pipeline_of, speck

EVERY_STEP = "scratches", "dirt", "denoise", "deflicker", "stabilise"


def dirty_clip(count=6):
    frames = pan(count, 97, 131)
    for t, frame in enumerate(frames):
        speck(frame, 20 + 53 * t % 90, 20 + 37 * t * t % 60, radius=2 + t % 3, level=5 if t % 2 else 250)
    return frames


def stored(levels, kind):
    colour = np.dstack([levels, 0.9 * levels + 10, 0.8 * levels + 30]).clip(0, 255)
    chroma = np.random.default_rng(0).integers(500, 524, (49, 66, 2), np.uint16)
    linear = Frame.of(((colour / 255) ** 2.2 * 1.5).astype(np.float16))
    return {
        "grey 8": Frame.of(as_codes([levels])[0]),
        "rgba 16": Frame.of(as_codes([np.dstack([colour, levels])], np.uint16)[0]),
        "rgb 10 log": Frame((95 + colour * 2.3).astype(np.uint16), Layout("rgb", 10, transfer="log")),
        "half linear": dataclasses.replace(linear, layout=dataclasses.replace(linear.layout, transfer="linear")),
        "float": Frame.of(colour / 255),
        "yuv 420": Frame((64 + 3.4 * colour[..., :1]).astype(np.uint16), Layout("yuv", 10, full_range=False), chroma),
    }[kind]


@pytest.mark.parametrize("kind", ["grey 8", "rgba 16", "rgb 10 log", "half linear", "float", "yuv 420"])
def test_dirt_goes_and_every_other_sample_keeps_its_code(kind):
    frames = [stored(levels, kind) for levels in dirty_clip()]
    before = frames[3].samples.copy()
    result = pipeline_of(frames).render(3)
    mask, after = result.mask(), result.restored.frame
    assert mask[53, 89] and mask.mean() < 0.03
    assert result.restored.luma[53, 89] > result.original.luma[53, 89] + 30
    assert after.samples.dtype == before.dtype
    assert np.array_equal(after.samples[~mask], before[~mask])
    assert np.array_equal(frames[3].samples, before)
    assert after.extra is frames[3].extra
    if after.chroma is not None:
        changed = (after.chroma != frames[3].chroma).any(2).repeat(2, 0).repeat(2, 1)[:97, :131]
        assert changed.any() and not (changed & ~mask).any()


@pytest.mark.parametrize("steps", [("dirt",), EVERY_STEP])
def test_a_frame_is_the_same_alone_in_any_order_and_on_any_number_of_threads(steps):
    def samples(indexes, jobs):
        pipeline = pipeline_of(dirty_clip(), steps=steps)
        frames = in_order(lambda index: pipeline.render(index).restored.frame.samples.tobytes(), indexes, jobs)
        return dict(zip(indexes, frames, strict=True))

    whole = samples(range(6), 1)
    assert samples(range(5, -1, -1), 4) == whole
    assert samples([3], 1) == {3: whole[3]}


def test_a_cache_that_holds_nothing_changes_no_pixel():
    usual, starved = pipeline_of(dirty_clip(4)), pipeline_of(dirty_clip(4))
    starved.reel.cache._small.budget = 300_000
    assert np.array_equal(usual.render(2).restored.luma, starved.render(2).restored.luma)


def test_no_change_of_project_is_answered_from_a_stale_cache():
    first = pipeline_of(dirty_clip(), steps=("dirt", "denoise"))
    keep = Mark(frame=3, action="keep", shape="box", points=[(0, 0), (130, 96)])
    base, seen = first.project, [first.render(3).restored.luma.tobytes()]
    for project in (
        base.with_settings({"dirt.growth": 3}),
        base.with_settings({"dirt.enabled": False}, range(3, 4)),
        base.with_settings({"motion.method": "rigid"}),
        base.with_edits(marks=(keep,)).with_settings({"dirt.growth": 1}),
        base.with_edits(cuts={3: True}),
        base.with_edits(area=(0, 0, 70, 97)),
    ):
        warm = Pipeline(first.reel, project).render(3).restored.luma.tobytes()
        assert warm == Pipeline(Reel(first.reel.source), project).render(3).restored.luma.tobytes()
        assert warm not in seen
        seen.append(warm)


def test_moving_K_does_not_redo_motion(monkeypatch):
    first = pipeline_of(dirty_clip())
    first.render(3)
    monkeypatch.setattr("reelmend.core.motion.matching.sweep", None)
    assert Pipeline(first.reel, first.project.with_settings({"dirt.K": 3})).render(3).mask().any()


def test_a_cancelled_render_stops_and_spoils_nothing():
    first, progress = pipeline_of(dirty_clip()), Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        Pipeline(first.reel, first.project, progress).render(3)
    assert first.render(3).mask().any()


def test_order_does_not_matter_where_the_motion_method_changes_within_a_shot():
    base = pipeline_of(dirty_clip())
    project = base.project.with_settings({"motion.method": "rigid"}, range(3, 6))

    def last_of(indexes):
        pipeline = Pipeline(Reel(base.reel.source), project)
        return [pipeline.render(index) for index in indexes][-1].restored.luma

    assert np.array_equal(last_of([2, 3]), last_of([3]))
    assert np.array_equal(last_of([3, 2]), last_of([2]))

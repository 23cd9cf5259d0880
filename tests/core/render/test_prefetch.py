import numpy as np
import pytest

from reelmend.core.render.prefetch import lead, prefetch
from support.clips import pan, pipeline_of, speck

STEPS = "dirt", "denoise", "deflicker"


@pytest.fixture(scope="module")
def frames():
    frames = pan(14, 64, 64, step=(1, 0))
    for index, frame in enumerate(frames):
        speck(frame, 10 + 3 * index, 30)
    return frames


@pytest.mark.parametrize("index", [0, 6, 13])
@pytest.mark.parametrize("ahead", [prefetch, lambda pipeline, index: lead(pipeline, index, 14)])
def test_working_ahead_changes_no_result(frames, ahead, index):
    plain, helped = (pipeline_of(frames, steps=STEPS) for _ in range(2))
    ahead(helped, index)
    assert np.array_equal(helped.render(index).restored.luma, plain.render(index).restored.luma)


def test_a_thread_leads_with_the_farthest_input_but_never_past_its_last_frame(frames, monkeypatch):
    pipeline, asked = pipeline_of(frames, steps=("dirt", "denoise")), []
    monkeypatch.setattr(pipeline, "examine", lambda step, index, look: asked.append((step, index)))
    farthest = 2 + pipeline.chosen("denoise", 2)["method"].settings.radius
    lead(pipeline, 2, farthest)
    assert not asked
    lead(pipeline, 2, farthest + 1)
    assert asked == [("denoise", farthest)]

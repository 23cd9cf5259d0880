import dataclasses

import pytest

from reelmend.core.render.reach import frames_read
from reelmend.core.steps.catalogue import SECTIONS
from support.clips import pan, pipeline_of, speck


@pytest.mark.parametrize("index", [0, 14, 23])
@pytest.mark.parametrize(
    ("step", "settings"),
    [
        ("dirt", {}),
        ("dirt", {"dirt.detector": "sdip", "dirt.guard": True, "dirt.repair": "median3d"}),
        ("dirt", {"dirt.detector": "jondi", "dirt.iterations": 1, "dirt.repair": "median3d"}),
        ("denoise", {}),
        ("denoise", {"denoise.method": "recursive"}),
        ("stabilise", {"stabilise.mode": "lock"}),
    ],
)
def test_a_step_reads_no_frame_beyond_those_declared(step, settings, index):
    frames = pan(24, 64, 64, step=(1, 0))
    speck(frames[index], 30, 30)
    pipeline, read = pipeline_of(frames, settings, [step]), set()
    context = pipeline.context(step, index)

    def watched(other):
        read.add(other)
        return context.input(other)

    SECTIONS[step].run(dataclasses.replace(context, input=watched), pipeline.chosen(step, index))
    declared = {frame for span in frames_read(pipeline, range(index, index + 1)) for frame in span}
    assert read <= declared < set(range(24))

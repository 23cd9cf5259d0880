"""A frame that goes bad after its cuts were measured does to the others what one that was always bad would."""

import numpy as np
import pytest

from reelmend.core.base.geometry import Box
from reelmend.core.base.parallel import in_order
from reelmend.core.export.options import ExportOptions
from reelmend.core.media.source import ArraySource, UnreadableFrame
from reelmend.core.project.model import Project, Structure
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.followed_box import following
from reelmend.core.search.tracks import find_tracks
from reelmend.core.tasks.restore import export
from reelmend.core.views.curves import brightness_curve, path_curve
from reelmend.core.views.still import Viewing, restored_still
from support.clips import as_codes, pan, speck
from support.media import contents
from support.scratched import scratched

COUNT = 9
WHOLE_FRAME_STEPS = "denoise", "deflicker", "stabilise"


class FailingSource(ArraySource):
    def __init__(self, frames, bad):
        super().__init__(as_codes(frames))
        self.bad = set(bad)

    def read(self, index):
        if index in self.bad:
            raise UnreadableFrame(f"Frame {index} is cut off.")
        return super().read(index)


def dirty():
    frames = pan(COUNT)
    for frame, place in zip(frames, np.random.default_rng(0).integers(20, 120, (COUNT, 2)).tolist(), strict=True):
        speck(frame, *place)
    return frames


def pipeline(bad, steps=("dirt",), known="analysed", frames=None):
    """`known` says who has declared the reel one shot: an analysis, the operator, or nobody."""
    reel = Reel(FailingSource(frames or dirty(), bad))
    project = Project.new(reel.source).with_steps(*steps)
    if known == "analysed":
        project = project.model_copy(update={"structure": Structure()})
    elif known == "corrected":
        none = dict.fromkeys(range(len(reel)), False)
        project = project.with_edits(cuts=none, repeats=none)
    return Pipeline(reel, project)


def luma(pipeline, index):
    return pipeline.render(index).restored.luma.tobytes()


@pytest.mark.parametrize("known", ["analysed", "corrected"])
@pytest.mark.parametrize(("bad", "more"), [({0}, ()), ({8}, ()), ({3, 5}, ()), ({3, 4}, ()), ({4}, WHOLE_FRAME_STEPS)])
def test_it_spoils_no_other_frame(bad, more, known):
    late, always = pipeline(bad, ("dirt", *more), known), pipeline(bad, ("dirt", *more), None)
    for index in range(COUNT):
        if index in bad:
            with pytest.raises(UnreadableFrame, match=f"Frame {index} "):
                late.render(index)
        else:
            assert len(late.detect_dirt(index).blotches) == len(always.detect_dirt(index).blotches)
            assert luma(late, index) == luma(always, index)


def test_it_does_not_matter_which_frame_or_thread_finds_it():
    def rendered(indexes, jobs, known="analysed"):
        one = pipeline({4}, ("dirt", *WHOLE_FRAME_STEPS), known)
        return dict(zip(indexes, in_order(lambda index: luma(one, index), indexes, jobs), strict=True))

    good = [0, 1, 2, 3, 5, 6, 7, 8]
    assert rendered(good, 1, None) == rendered(good[::-1], 1) == rendered([3, 5, 2, 6, 1, 7, 0, 8], 4)


def test_every_timeline_of_the_reel_learns_of_it():
    finder = pipeline({4})
    other = Pipeline(finder.reel, finder.project)
    earlier = other.timeline
    finder.render(3)
    assert [other.timeline.shot(index) for index in (3, 4, 5)] == [range(4), range(4, 5), range(5, COUNT)]
    assert earlier.shot(3) == range(COUNT)


def vectors(pipeline):
    still = restored_still(pipeline, pipeline.render(3), Viewing(vectors=True))
    return still.motion, still.copies


@pytest.mark.parametrize(
    ("steps", "measure"),
    [
        (("deflicker",), lambda pipeline: list(brightness_curve(pipeline, range(COUNT)))),
        (("stabilise",), lambda pipeline: list(path_curve(pipeline, range(COUNT)))),
        ((), lambda pipeline: list(path_curve(pipeline, range(COUNT)))),
        ((), lambda pipeline: following(pipeline, Box(40, 40, 90, 90), 1, range(COUNT))),
        ((), vectors),
    ],
    ids=["brightness", "steadied path", "path", "followed box", "vectors"],
)
def test_it_spoils_no_measurement(steps, measure):
    assert measure(pipeline({4}, steps)) == measure(pipeline({4}, steps, None))


def test_it_costs_a_track_no_other_frame():
    late = pipeline({12}, ("scratches",), frames=scratched(pan(24, 96, 96), lambda frame: 50 + 3 * np.sin(frame / 5)))
    book = find_tracks(late.reel, late.project, jobs=1).edits.tracks
    assert [frame for frame in range(24) if not book.on(frame)] == [12]


def test_once_it_reads_again_its_neighbours_are_as_they_were():
    mended, sound = pipeline({4}, ("denoise",)), pipeline((), ("denoise",))
    assert luma(mended, 3) != luma(sound, 3)
    mended.reel.source.bad.clear()
    assert [luma(mended, index) for index in (4, 3, 5)] == [luma(sound, index) for index in (4, 3, 5)]


def test_an_export_tries_it_again(tmp_path):
    mended, sound = pipeline({4}, ("denoise",)), pipeline((), ("denoise",))
    mended.render(3)
    mended.reel.source.bad.clear()
    for name, each in ("mended", mended), ("sound", sound):
        export(each.reel, each.project, tmp_path / name, ExportOptions(frames=range(2, 4), jobs=1))
    assert contents(tmp_path / "mended") == contents(tmp_path / "sound")


def test_another_source_that_cannot_be_read_is_an_error():
    def work(context):
        raise UnreadableFrame("The matte is cut off.")

    with pytest.raises(UnreadableFrame, match="matte"):
        pipeline(()).examine("dirt", 3, work)

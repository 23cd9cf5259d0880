import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core import ReelmendError, load_project, new_project
from reelmend.core.project.review import Review
from support.clips import as_codes, pan
from support.scans import read_scan, write_scan

TRUTH = pan(7, 72, 96, grain=1)


@pytest.fixture
def project(tmp_path):
    frames = [frame.copy() for frame in TRUTH]
    frames[2][30:40, 40:60] = 255
    frames[5] = np.roll(frames[5], 2, axis=0)
    for frame in frames:
        frame[10:20, 20:22] = 0
    with new_project(write_scan(tmp_path / "scan", as_codes(frames))) as project:
        project.set_steps()
        yield project


def test_a_scripts_handwork_is_saved_exported_and_reported(project, tmp_path):
    project.paint(102, [(40, 35), (60, 35)], 12)
    project.fix((19, 9, 23, 21), (100, 106))
    project.nudge(105, 0, -2)
    project.bookmark(102, "Burn <script>")
    project.mark_done((100, 103))
    project.save(tmp_path / "reel.reelmend")
    with load_project(tmp_path / "reel.reelmend") as again:
        assert again.bookmarks == {102: "Burn <script>"}
        result = again.export(tmp_path / "out")
    for made, truth in zip(read_scan(tmp_path / "out").values(), TRUTH, strict=True):
        assert np.abs(made - truth)[4:-4].max() < 25
    report, page = json.loads(result.report.with_suffix(".json").read_text()), result.report.read_text()
    assert (
        report["edits"]["nudges"] == [{"frame": 105, "by": [0, -2]}] and report["edits"]["strokes"][0]["frame"] == 102
    )
    assert report["review"]["done"] == [{"first": 100, "last": 103}] and report["edits"]["stains"][0]["last"] == 106
    assert all(words in page for words in ("Part rebuilt", "Nudged", "Marked done", "Burn &lt;script&gt;"))


@pytest.mark.parametrize(
    "mistake",
    [
        lambda project: project.paint(102, [], 5),
        lambda project: project.paint(102, [(1, 1)], 5, take=9),
        lambda project: project.fix((5, 5, 5, 9), (100, 101)),
        lambda project: project.nudge(101, float("nan"), 0),
        lambda project: project.nudge(101, 500, 0),
        lambda project: project.rebuild((100, 104)),
        lambda project: project.bookmark(7),
    ],
)
def test_a_mistake_is_a_sentence(project, mistake):
    with pytest.raises(ReelmendError):
        mistake(project)


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 8), st.booleans()), max_size=8))
def test_done_ranges_hold_just_the_frames_last_marked_done(changes):
    review, done = Review(), set()
    for first, length, wanted in changes:
        frames = range(first, first + length)
        review, done = review.with_done(frames, wanted), done | set(frames) if wanted else done - set(frames)
    assert {frame for first, last in review.done for frame in range(first, last + 1)} == done
    assert all(review.is_done(range(at, at + 3)) == done.issuperset(range(at, at + 3)) for at in range(28))

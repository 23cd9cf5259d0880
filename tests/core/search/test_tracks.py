from pathlib import Path

import numpy as np
import pytest

from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.edits.corrections import moved
from reelmend.core.edits.lines import Line
from reelmend.core.edits.tracks import BLOCK
from reelmend.core.export.options import ExportOptions
from reelmend.core.media.source import ArraySource, UnreadableFrame
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.acceptance import accept_tracks, pending_tracks
from reelmend.core.search.drawn_track import track_drawn
from reelmend.core.search.tracks import find_tracks, search_blocks, unsearched_blocks
from reelmend.core.tasks.restore import export
from support.clips import as_codes, pan
from support.media import contents
from support.scratched import scratched

COUNT = 4 * BLOCK


def path(frame):
    return 50 + 3 * np.sin(frame / 5)


class WatchedSource(ArraySource):
    def __init__(self, frames, unreadable=()):
        super().__init__(frames)
        self.reads, self._unreadable = [], unreadable

    def read(self, index):
        if index in self._unreadable:
            raise UnreadableFrame(f"frame {index} is cut off")
        self.reads.append(index)
        return super().read(index)


@pytest.fixture(scope="module")
def frames():
    return as_codes(scratched(pan(COUNT, 96, 96), path, during=range(20, 150)))


def opened(frames, **options):
    reel = Reel(WatchedSource(frames, **options))
    return reel, Project.new(reel.source).with_steps("scratches")


@pytest.fixture(scope="module")
def whole(frames):
    reel, project = opened(frames)
    return reel, find_tracks(reel, project, jobs=1)


def test_one_track_runs_through_the_blocks(whole):
    [track] = whole[1].edits.tracks.tracks
    assert (track.first, track.last) == (20, 149)
    assert [pending_tracks(whole[1], frames) for frames in (None, range(20), range(149, 150))] == [1, 0, 1]


@pytest.mark.parametrize("frame", [BLOCK - 1, 2 * BLOCK, 70])
def test_a_frame_is_the_same_alone_on_other_threads(frames, whole, frame):
    reel, project = opened(frames)
    project = find_tracks(reel, project, range(frame, frame + 1), jobs=3)
    alone, among = (
        Pipeline(reel, accept_tracks(project, "confident")).render(frame) for reel, project in ((reel, project), whole)
    )
    assert alone.mask().any() and np.array_equal(alone.restored.luma, among.restored.luma)


def test_a_range_reads_only_its_own_part_of_the_reel_and_only_once(frames):
    reel, project = opened(frames)
    assert reel.survey
    reel.source.reads.clear()
    project = find_tracks(reel, project, range(10, 20))
    assert max(reel.source.reads) < 1.5 * BLOCK
    assert find_tracks(reel, project, range(10, 20)) is project


def test_steps_that_look_further_back_get_the_tracks_there(frames):
    reel, project = opened(frames)
    later = range(3 * BLOCK + 12, 3 * BLOCK + 13)
    assert unsearched_blocks(reel, project, later) == [3]
    recursive = project.with_steps("scratches", "denoise").with_settings({"denoise.method": "recursive"})
    assert unsearched_blocks(reel, recursive, later) == [2, 3]
    locked = project.with_steps("scratches", "stabilise").with_settings({"stabilise.mode": "lock"})
    assert unsearched_blocks(reel, locked, later) == [0, 3]


def test_only_what_the_search_depends_on_makes_it_stale(whole):
    reel, project = whole
    assert unsearched_blocks(reel, project.with_settings({"scratches.repair": "profile", "dirt.growth": 2})) == []
    assert unsearched_blocks(reel, project.with_settings({"scratches.S": 5}, range(50, 60))) == [1]
    assert unsearched_blocks(reel, project.with_edits(cuts={120: True})) == [2]
    assert unsearched_blocks(reel, project.with_settings({"source.rate": 18})) == []
    for key, value in {"source.transfer": "log", "source.range": "limited", "source.matrix": "601"}.items():
        assert unsearched_blocks(reel, project.with_settings({key: value})) == [0, 1, 2, 3]


def test_nothing_is_searched_or_pending_where_the_step_is_off(frames, whole):
    reel, project = opened(frames)
    project = project.with_steps("dirt")
    assert find_tracks(reel, project, range(5)) is project and not reel.source.reads
    assert pending_tracks(whole[1].with_settings({"scratches.enabled": False}, range(10, 160))) == 0


def test_an_unreadable_frame_is_passed_over(frames):
    reel, project = opened(frames[20:44], unreadable={12})
    book = find_tracks(reel, project).edits.tracks
    assert [frame for frame in range(24) if not book.on(frame)] == [12]


def test_the_search_reports_and_can_be_cancelled(frames):
    progress = Progress(lambda task, done, total: progress.cancel() if done > 5 else None)
    with pytest.raises(Cancelled):
        find_tracks(*opened(frames), progress=progress)


def test_the_next_block_is_read_while_one_is_judged_and_no_further(frames):
    reel, project = opened(frames)
    blocks = search_blocks(reel, project, [0, 1, 2, 3], jobs=1)
    assert next(blocks)[0] == 0
    blocks.close()
    read = set(reel.source.reads)
    assert read >= set(range(2 * BLOCK)) and not read >= set(range(2 * BLOCK, 3 * BLOCK))


def exported(reel, project, output, frames, accept="confident"):
    return export(reel, project, output, ExportOptions(frames=frames, accept_tracks=accept, jobs=1))


def test_an_export_that_accepts_tracks_resumes_over_any_range(tmp_path, frames, whole):
    reel, project = opened(frames)
    assert exported(reel, project, tmp_path / "out", range(30, 33)).repairs == 3
    assert exported(reel, project, tmp_path / "out", range(31, 50)).resumed == 2
    assert exported(reel, whole[1], tmp_path / "out", range(30, 50)).resumed == 20
    exported(reel, project, tmp_path / "fresh", range(30, 50))
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh")


@pytest.mark.parametrize("change", ["unattended", "rejected", "moved", "deleted"])
def test_it_does_not_resume_once_other_lines_would_be_repaired(tmp_path, whole, change):
    reel, project = whole
    exported(reel, project, tmp_path / "out", range(30, 31))
    book = project.edits.tracks
    book = {
        "unattended": book,
        "rejected": book.deciding(book.tracks, "rejected"),
        "moved": book.replacing(book.tracks, moved(book.tracks[0], 5)),
        "deleted": book.replacing(book.tracks, []),
    }[change]
    accept = "none" if change == "unattended" else "confident"
    with pytest.raises(ReelmendError, match="other settings"):
        exported(reel, project.with_edits(tracks=book), tmp_path / "out", range(30, 31), accept)


def test_frames_with_the_step_off_are_made_from_repaired_neighbours_whatever_the_range(tmp_path, frames):
    reel, project = opened(frames[20:44])
    project = project.with_steps("scratches", "denoise").with_settings({"denoise.method": "wiener"})
    project = project.with_settings({"scratches.enabled": False}, range(10, 11))
    exported(reel, project, tmp_path / "alone", range(10, 11))
    exported(reel, project, tmp_path / "among", range(9, 12))
    assert contents(tmp_path / "alone").items() < contents(tmp_path / "among").items()


def test_a_wrong_word_for_acceptance_is_refused(whole):
    with pytest.raises(ReelmendError, match="none, confident or all"):
        accept_tracks(whole[1], "some")


def test_a_roughly_drawn_line_is_followed_both_ways(frames):
    x = path(80) + 3
    track = track_drawn(*opened(frames), Line(80, 10, 80, x - 1, x, x + 1, 2, -1))
    lines = [line for piece in track.pieces for line in piece.lines]
    assert [line.frame for line in lines] == list(range(20, 150))
    assert [line.x for line in lines] == pytest.approx([path(frame) for frame in range(20, 150)], abs=0.3)


def test_a_line_drawn_on_nothing_stays_as_drawn(frames):
    drawn = Line(5, 10, 80, 20, 20, 20, 2, -1)
    assert track_drawn(*opened([np.full((96, 96), 99, np.uint8)] * 9), drawn).pieces[0].lines == [drawn]


@pytest.mark.parametrize(
    ("change", "stale"),
    [
        ({"path": Path("elsewhere")}, []),
        ({"width": 192}, [0, 1, 2, 3]),
        ({"height": 192}, [0, 1, 2, 3]),
        ({"first_number": 86400}, [0, 1, 2, 3]),
    ],
)
def test_a_project_relinked_to_another_scan_is_searched_again_and_a_moved_one_is_not(whole, change, stale):
    reel, project = whole
    assert (
        unsearched_blocks(reel, project.model_copy(update={"source": project.source.model_copy(update=change)}))
        == stale
    )


def test_a_block_is_searched_again_once_the_reel_goes_on_past_it(frames):
    short = find_tracks(*opened(frames[:BLOCK]))
    reel, project = opened(frames)
    assert unsearched_blocks(reel, project.with_edits(tracks=short.edits.tracks)) == [0, 1, 2, 3]

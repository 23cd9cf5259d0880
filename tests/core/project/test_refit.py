from fractions import Fraction

import pytest

import reelmend.core as api
from reelmend.core.base.geometry import Box
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.marks import Mark, Protection
from reelmend.core.edits.tracks import Track, TrackBook
from reelmend.core.project.file import SourceChanged, new_project, open_project, save_project
from support.media import video_frames, write_video
from support.transfers import as_video, film, laid, transfer

FILM = {"source.cadence": "film"}


def worked_on(project, first, last):
    lines = Piece.of(Line(at, 0, 40, at, at, at, 2, -9) for at in range(first, last + 1))
    return project.with_settings({"dirt.K": 40}, range(first, last + 1)).with_edits(
        cuts={first: True},
        marks=(Mark(frame=last, action="fix", shape="box", points=((1, 1), (5, 5))),),
        protections=(Protection(first=first, last=last, box=Box(0, 0, 4, 4)),),
        tracks=TrackBook(tracks=(Track(pieces=(lines,)).decided("accepted"),)),
    )


def spans(project):
    edits = project.edits
    held = project.shots[0], edits.protections[0], edits.tracks.tracks[0]
    return {(*edits.cuts, edits.marks[0].frame), *((each.first, each.last) for each in held)}


@pytest.fixture
def telecine(tmp_path):
    frames = as_video(transfer(film(24), laid(24, 4, 5, by_fields=True)))
    return write_video(tmp_path / "a.mkv", frames, rate=Fraction(30000, 1001))


def test_edits_stay_with_their_pictures_when_the_cadence_changes(tmp_path, telecine):
    save_project(worked_on(new_project(telecine)[0], 10, 19), path := tmp_path / "a.reelmend")
    project, reel = open_project(path, settings=FILM)
    assert len(reel) == project.source.frames == 24 and spans(project) == {(8, 15)}
    assert project.edits.tracks.accepted(12)[0].x == 15
    save_project(project, path)
    assert spans(open_project(path)[0]) == {(8, 15)}
    assert spans(open_project(path, settings={"source.cadence": "source"})[0]) == {(10, 19)}


def test_handwork_and_the_review_go_with_their_pictures_too(tmp_path, telecine):
    with api.new_project(telecine) as project:
        project.rebuild((10, 10))
        project.paint(10, [(5, 5)], 3)
        project.fix((1, 1, 5, 5), (10, 19))
        project.nudge(10, 0, 1)
        project.bookmark(10, "Here")
        project.mark_done((10, 19))
        project.save(tmp_path / "a.reelmend")
    moved, _ = open_project(tmp_path / "a.reelmend", settings=FILM)
    edits, review = moved.edits, moved.review
    assert {*edits.rebuilt, *edits.nudges, edits.strokes[0].frame, review.bookmarks[0].frame} == {8}
    assert {(edits.stains[0].first, edits.stains[0].last), *review.done} == {(8, 15)}


def test_the_api_changes_cadence_and_exports_it(tmp_path, telecine):
    with api.new_project(telecine) as project:
        assert project.source.cadence == "3:2 pull-down"
        project.set(FILM)
        project.set_steps()
        assert len(project.source) == 24 and project.export(tmp_path / "b.mkv", rate=29.97, jobs=1).frames == 30
        project.set({"source.cadence": None})
        assert len(project.source) == 30 and project.source.flagged == {}


def test_a_project_that_counted_only_the_stored_pictures_opens_whole(tmp_path):
    project, _ = new_project(write_video(tmp_path / "a.mkv", video_frames(12), times=[*range(4), *range(7, 15)]))
    old = worked_on(project.model_copy(update={"source": project.source.model_copy(update={"frames": 12})}), 5, 9)
    save_project(old, tmp_path / "a.reelmend")
    assert spans(open_project(tmp_path / "a.reelmend")[0]) == {(8, 12)}
    write_video(tmp_path / "a.mkv", video_frames(13))
    with pytest.raises(SourceChanged):
        open_project(tmp_path / "a.reelmend")

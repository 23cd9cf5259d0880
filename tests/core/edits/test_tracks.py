import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from reelmend.core.base.errors import ReelmendError
from reelmend.core.edits import corrections
from reelmend.core.edits.lines import COLUMNS, Line, Piece
from reelmend.core.edits.tracks import BLOCK, Findings, TrackBook
from support.scratched import straight

XS = st.floats(-100, 9000)
LINES = st.builds(
    Line,
    st.integers(0, 200_000),
    st.integers(0, 99),
    st.integers(100, 7000),
    XS,
    XS,
    XS,
    st.floats(0.5, 100),
    st.floats(-255, 255),
    st.booleans(),
    st.just(()),
    st.just(""),
)


def found(*tracks, digest="a", book=None):
    blocks = {track.first // BLOCK for track in tracks}
    findings = {b: Findings(digest, tuple(track for track in tracks if track.first // BLOCK == b)) for b in blocks}
    return (book or TrackBook()).with_findings(findings)


def frames_of(track):
    return [line.frame for piece in track.pieces for line in piece.lines]


@given(st.lists(LINES, min_size=1, max_size=8, unique_by=lambda line: line.frame))
def test_lines_survive_saving_to_a_sixteenth_of_a_pixel(lines):
    piece = Piece.model_validate_json(Piece.of(lines).model_dump_json())
    saved, given_ = (np.array([line[: len(COLUMNS)] for line in each]) for each in (piece.lines, sorted(lines)))
    assert (np.abs(saved - given_) <= [0, 0, 0, 1 / 32, 1 / 32, 1 / 32, 1 / 16, 0.5, 0]).all()


@given(st.text(max_size=30) | st.integers(0, 30).map(lambda n: straight(range(9), 5).pieces[0].packed[:n]))
def test_garbled_lines_are_refused(packed):
    with pytest.raises(ValidationError, match="lines of a track"):
        Piece(first=0, last=8, packed=packed)


def test_a_wandering_line_takes_a_few_bytes_a_frame():
    xs = 500 + np.random.default_rng(0).normal(0, 1, (BLOCK, 1)) + np.random.default_rng(1).normal(0, 0.1, (BLOCK, 3))
    piece = Piece.of(
        [Line(100_000 + n, 0, 1556, *x, 5, -30) for n, x in enumerate(xs)], 0.9, ["Stands out clearly"] * 4
    )
    assert len(piece.model_dump_json()) < 16 * BLOCK


@given(st.permutations(range(4)))
def test_blocks_join_into_the_same_tracks_in_any_order(order):
    blocks = [[straight(range(b * BLOCK, (b + 1) * BLOCK), x) for x in (50 + b, 120)] for b in range(4)]
    book = TrackBook()
    for block in order:
        book = found(*blocks[block], book=book)
    assert book == found(*(track for tracks in blocks for track in tracks))
    assert [frames_of(track) for track in book.tracks] == [list(range(4 * BLOCK))] * 2


@pytest.mark.parametrize("state", ["accepted", "rejected"])
def test_a_decision_survives_a_new_search_and_undecided_tracks_do_not(state):
    book = found(straight(range(20), 50), straight(range(20), 90))
    book = book.deciding([track for track in book.tracks if track.summary.x == 50], state)
    book = found(straight(range(21), 50.4, width=3), straight(range(20), 130), digest="b", book=book)
    assert {(track.summary.x, track.state) for track in book.tracks} == {(50, state), (130, "pending")}


@pytest.mark.parametrize(
    "correct", [lambda t: [], lambda t: corrections.moved(t, 30), lambda t: corrections.trimmed(t, 0, 5)]
)
def test_what_a_correction_left_behind_is_not_offered_again(correct):
    book = found(straight(range(20), 50))
    book = book.replacing(book.tracks, correct(book.tracks[0]))
    assert found(straight(range(20), 50), digest="b", book=book).tracks == book.tracks


def test_nudging_a_track_again_and_again_does_not_grow_the_project():
    book = found(straight(range(20), 50))
    for _ in range(5):
        book = book.replacing(book.tracks, corrections.moved(book.tracks[0], 0.5))
    assert len(book.dismissed) == 1 and book.tracks[0].summary.x == 52.5


def test_unattended_acceptance_judges_each_block_alone_and_spares_rejections():
    sure, doubtful = straight(range(BLOCK), 50), straight(range(BLOCK, 60), 50, confidence=0.5)
    book = found(sure, doubtful, straight(range(9), 90))
    book = book.deciding([track for track in book.tracks if track.summary.x == 90], "rejected").accepting(0.8)
    assert [len(book.accepted(frame)) for frame in (0, BLOCK - 1, BLOCK)] == [1, 1, 0]
    assert len(book.pending()) == 1 and not book.pending(range(BLOCK))


@given(st.integers(1, 19))
def test_merging_undoes_a_split(frame):
    track = straight(range(20), 50)
    halves = corrections.split(track, frame)
    assert [frames_of(half) for half in halves] == [list(range(frame)), list(range(frame, 20))]
    [whole] = corrections.merged(halves)
    assert [whole.on(index) for index in range(20)] == [track.on(index) for index in range(20)]


def test_merging_bridges_frames_and_joins_rows():
    [track] = corrections.merged([straight(range(5), 50), straight(range(8, 12), 54)])
    assert [track.on(frame)[0].x for frame in range(4, 9)] == [50, 51, 52, 53, 54]
    [track] = corrections.merged([straight(range(5), 50, rows=(0, 40)), straight(range(5), 50, rows=(90, 144))])
    assert [(line.top, line.bottom) for line in track.on(2)] == [(0, 144)]
    with pytest.raises(ReelmendError, match="side by side"):
        corrections.merged([straight(range(5), 50), straight(range(5), 90)])


def test_a_longer_line_runs_straight_on():
    line = Line(0, 40, 80, 10, 12, 14, 2, -30).spanning(0, 120)
    assert (line.x_top, line.x, line.x_bottom) == pytest.approx((6, 12, 18))

"""Curves and mattes, and how they are saved."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from reelmend.core.base.geometry import Box
from reelmend.core.edits import corrections
from reelmend.core.edits.lines import KNOTS, Line, Piece
from reelmend.core.edits.matte import Matte, matte_from
from reelmend.core.edits.packing import packed
from reelmend.core.edits.tracks import BLOCK, Findings, Track, TrackBook

ROWS = np.arange(120)


def curve(frame=0, x=50.0, spread=4.0, seed=0):
    rng, rows = np.random.default_rng(seed), np.linspace(0, 120, 5)
    return Line.through(frame, rows, x + rng.normal(0, 4, 5), np.full(5, spread), rng.uniform(5, 60, 5), 2, -30)


def speck(frame=0, top=20):
    return Line(frame, top, top + 4, 32.5, 32.5, 32.5, 6, -50, matte=Matte(np.full((4, 6), 0.5)).packed)


@given(st.integers(0, 99), st.floats(0, 300), st.floats(-50, 9000))
def test_curves_and_plain_lines_come_back_from_one_piece(seed, spread, x):
    lines = [curve(0, x, spread, seed), Line(1, 0, 120, 5, 6, 7, 2, 9)]
    bent, plain = Piece.model_validate_json(Piece.of(lines).model_dump_json()).lines
    assert plain == lines[1]
    for measure, within in ("centres", 0.25), ("spreads", 0.26), ("depths", 0.51):
        assert getattr(bent, measure)(ROWS) == pytest.approx(getattr(lines[0], measure)(ROWS), abs=within)


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 64))
def test_a_matte_comes_back(height, width, eighths):
    opacity = np.random.default_rng(eighths).random((height, width))
    matte = matte_from(Matte(opacity, eighths / 8).packed)
    assert matte.tremble == eighths / 8 and matte.opacity == pytest.approx(opacity, abs=0.003)


@pytest.mark.parametrize(
    "damage",
    [
        {"course": "garbled"},
        {"course": packed(np.ones((2, 3 * KNOTS)))},
        {"course": packed(-np.ones((1, 3 * KNOTS)))},
        {"matte": "garbled"},
        *({"matte": packed(np.c_[numbers])} for numbers in ([3], [0, 0, 1], [2, 0, 1], [1, 0, 999], [1, 9999, 1])),
    ],
)
def test_a_damaged_course_or_matte_is_refused(damage):
    with pytest.raises(ValidationError):
        Piece(**Piece.of([curve()]).model_dump() | damage)


def test_a_curve_keeps_its_shape_when_moved_and_cut():
    track = Track(pieces=(Piece.of([curve()]),))
    [changed] = corrections.spanning(corrections.moved(track, 3)[0], top=30, bottom=90)
    assert changed.on(0)[0].centres(ROWS[30:90]) == pytest.approx(curve().centres(ROWS[30:90]) + 3, abs=0.4)


def test_a_bundle_covers_its_strands_and_claims_the_lines_among_them():
    bundle = curve(spread=8)
    assert bundle.region(Box(0, 0, 192, 120)).mask.sum(axis=1).min() >= 16 + 2 * bundle.width
    assert bundle.gap_to(curve(x=57, spread=0)) == 0 and bundle.gap_to(curve(x=70, spread=0)) == pytest.approx(12)


def test_the_cache_tells_apart_pieces_that_differ_only_in_their_course():
    books = [TrackBook(tracks=(Track(pieces=(Piece.of([curve(spread=s)]),), state="accepted"),)) for s in (2, 9)]
    assert books[0].fingerprint() != books[1].fingerprint() and books[0].decisions() != books[1].decisions()


def test_gate_dirt_is_joined_from_block_to_block_only_where_it_stays():
    def found(block, top):
        lines = [speck(frame, top) for frame in range(block * BLOCK, (block + 1) * BLOCK)]
        return Findings("a", (Track(pieces=(Piece.of(lines),)),))

    book = TrackBook().with_findings({0: found(0, 20), 1: found(1, 21), 2: found(2, 60)})
    assert [(each.kind, len(each.pieces)) for each in book.tracks] == [("gate", 2), ("gate", 1)]
    assert book.tracks[0].on(0)[0].box == Box(30, 20, 36, 24)

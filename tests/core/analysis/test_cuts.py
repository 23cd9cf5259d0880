import cv2
import numpy as np
import pytest

from reelmend.core.analysis.timeline import LOOKAHEAD
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import ArraySource, UnreadableFrame
from reelmend.core.reel import Reel
from reelmend.core.search.structure import measure_structure
from reelmend.core.synthetic.damage import add_flicker
from support.clips import as_codes, pan, scenery, speck
from support.material import material


def cuts_of(frames):
    return measure_structure(Reel(ArraySource(as_codes(frames)))).cuts


def grainy(frames, sigma=2):
    rng = np.random.default_rng(5)
    return [frame + rng.normal(0, sigma, frame.shape).astype(np.float32) for frame in frames]


def dirty(frames, specks):
    rng = np.random.default_rng(6)
    for frame in frames:
        for _ in range(specks):
            x, y, radius = rng.integers((0, 0, 1), (192, 144, 6)).tolist()
            speck(frame, x, y, radius, level=rng.choice((5, 250)))
    return frames


@pytest.mark.parametrize("lengths", [(5, 5), (4, 1, 4), (4, 2, 4), (1, 5, 1), (3, 1, 1, 2, 3), (1, 1)])
@pytest.mark.parametrize("gain", [1, 0.25])
def test_every_shot_is_found_however_short_or_dark(lengths, gain):
    frames = [gain * frame for seed, length in enumerate(lengths) for frame in pan(length, seed=seed)]
    assert cuts_of(frames) == tuple(np.cumsum(lengths)[:-1])


@pytest.mark.parametrize("length", [1, 2])
def test_a_bright_insert_in_one_scene_is_no_flash(length):
    frames = [0.5 * frame for frame in pan(9)]
    frames[4 : 4 + length] = [frame + 30 for frame in pan(length, seed=3)]
    assert cuts_of(frames) == (4, 4 + length)


@pytest.mark.parametrize("exposure", [0.3, 0.6, 1, 1.6])
@pytest.mark.parametrize("lit", [(0,), (3,), (3, 4), (7,)])
def test_a_flash_is_no_cut(exposure, lit):
    assert cuts_of([frame * exposure * (3 if t in lit else 1) for t, frame in enumerate(pan(8))]) == ()


def test_flicker_is_no_cut():
    frames = add_flicker([frame[..., None] for frame in pan(12)], np.random.default_rng(0), 0.2)
    assert cuts_of(frames) == ()


@pytest.mark.parametrize("length", [3, 6, 16])
@pytest.mark.parametrize("towards", [0, 255])
def test_a_fade_is_no_cut(length, towards):
    shares = [1, 1, *np.linspace(1, 0, length + 1), 0, 0, 0, 0]
    frames = grainy([towards + share * (f - towards) for share, f in zip(shares, pan(len(shares)), strict=True)])
    assert cuts_of(frames) == cuts_of(frames[::-1]) == ()


@pytest.mark.parametrize("level", [8, 245])
def test_a_cut_to_leader_is_found(level):
    assert cuts_of(pan(4) + grainy([np.full((144, 192), level, np.float32)] * 5) + pan(4, seed=1)) == (4, 9)


def test_title_cards_are_shots():
    def card(text, y):
        return cv2.putText(np.full((144, 192), 12, np.uint8), text, (20, y), 0, 0.6, 230).astype(np.float32)

    assert cuts_of(grainy([card("Next morning", 60)] * 5 + [card("The End", 95)] * 5, 1)) == (5,)


@pytest.mark.parametrize("contrast", [1, 0.3, 0.1, 0])
def test_heavy_dirt_is_no_cut_even_on_a_plain_picture(contrast):
    assert cuts_of(dirty(grainy([128 + contrast * (frame - 128) for frame in pan(8, grain=0)]), 30)) == ()


def test_a_cut_is_found_through_dirt_scratches_and_a_dark_gate():
    y, x = np.mgrid[-1:1:144j, -1:1:192j]
    frames = dirty([(frame * (1 - 0.45 * (x * x + y * y))).astype("f4") for frame in pan(5) + pan(5, seed=1)], 10)
    for frame in frames:
        frame[:, [50, 131]] = 230
    assert cuts_of(frames) == (5,)


@pytest.mark.parametrize(("step", "smear"), [((30, 0), 1), ((60, 0), 1), ((60, 0), 31), ((0, 45), 1), ((35, 25), 9)])
def test_a_fast_pan_is_no_cut(step, smear):
    assert cuts_of(grainy([cv2.blur(frame, (smear, 1)) for frame in pan(6, step=step, grain=0)])) == ()


@pytest.mark.parametrize("speed", [15, 30, 55])
def test_a_bus_that_fills_the_picture_is_no_cut(speed):
    frames, bus = pan(560 // speed, step=(0, 0)), 0.5 * scenery(144, 300, seed=9)
    for t, frame in enumerate(frames):
        nose = speed * t
        left, right = max(0, nose - 300), min(192, nose)
        if left < right:
            frame[:, left:right] = bus[:, left - nose + 300 : right - nose + 300]
    assert cuts_of(frames) == ()


class Watched(ArraySource):
    def __init__(self, frames, broken=()):
        super().__init__(as_codes(frames))
        self.broken, self.seen = broken, []

    def read(self, index):
        self.seen.append(index)
        if index in self.broken:
            raise UnreadableFrame(f"Frame {index} is cut off.")
        return super().read(index)


def test_an_unreadable_frame_is_a_shot_of_its_own():
    assert measure_structure(Reel(Watched(pan(8), broken={0, 5}))).cuts == (1, 5, 6)


def test_each_answer_is_the_same_alone_and_reads_only_nearby_frames():
    first, second = pan(5), pan(5, seed=1)
    frames = [first[i] for i in (0, 1, 1, 2, 2, 2, 2, 3, 4)] + [second[i] for i in (0, 0, 1, 2, 3, 3, 4)]
    frames[12] = 3 * frames[12]
    whole = measure_structure(Reel(Watched(frames)))
    for index in range(1, len(frames)):
        reel = Reel(source := Watched(frames))
        assert reel.survey and not source.seen.clear()
        timeline = reel.timeline()
        assert (timeline.is_cut(index), timeline.is_repeat(index)) == (index in whole.cuts, index in whole.repeats)
        assert max(abs(seen - index) for seen in source.seen) <= LOOKAHEAD


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (5, 300), (300, 5), (17, 17)])
def test_any_size_of_picture_gets_an_answer(shape):
    assert cuts_of([np.full(shape, 90.0)] * 3) == ()


@pytest.mark.parametrize(
    ("clip", "starts"),
    [
        ("four-shots-repeats.mp4", [44, 134, 299]),
        ("london-two-shots", [257]),
        ("colour-scratches", []),
        ("dense-scratches", []),
        ("earthquake-1906", []),
        ("market-street-1906", []),
        ("within-our-gates-1920", []),
    ],
)
def test_real_film(clip, starts):
    with open_source(material(f"footage/real/{clip}")) as source:
        assert [source.numbers[cut] for cut in measure_structure(Reel(source)).cuts] == starts

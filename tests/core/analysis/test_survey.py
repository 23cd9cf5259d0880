import dataclasses

import cv2
import numpy as np
import pytest

from reelmend.core.analysis.survey import survey
from reelmend.core.base.geometry import Box
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import ArraySource
from reelmend.core.media.tone import Tone
from support.clips import as_codes, pan, scenery
from support.material import material


def area_of(frames):
    return survey(ArraySource(as_codes(frames))).area


def framed(box, shape=(240, 320), black=16, noise=0.0):
    rng = np.random.default_rng(0)
    frames = [rng.normal(black, noise, shape) for _ in range(4)]
    for frame, picture in zip(frames, pan(4, box.height, box.width), strict=True):
        frame[box.slices] = picture
    return frames


@pytest.mark.parametrize(
    "box", [Box(40, 0, 280, 240), Box(0, 51, 320, 189), Box(31, 20, 290, 222), Box(9, 0, 320, 238), Box(0, 0, 320, 240)]
)
@pytest.mark.parametrize(("black", "noise"), [(0, 0), (16, 0), (20, 2)])
def test_black_bars_are_found_to_the_pixel(box, black, noise):
    assert area_of(framed(box, black=black, noise=noise)) == box


def test_a_speck_on_a_bar_does_not_make_it_picture():
    frames = framed(box := Box(40, 0, 280, 240))
    frames[1][100:104, 10:14] = 255
    assert area_of(frames) == box


def overscan(base, hole, pitch, track):
    frames = framed(Box(130, 50, 400, 250), (300, 480), black=8, noise=1)
    for frame in frames:
        frame[:25, 130:400], frame[275:, 130:400] = frame[225:250, 130:400], frame[50:75, 130:400]
        frame[:, :75] = frame[:, 410:] = base
        if track:
            frame[:, 75:118] = 60
            for y in range(300):
                swing = round(7 + 5 * np.sin(y / 3))
                frame[y, 96 - swing : 96 + swing] = 220
        else:
            frame[:, 75:130] = 8
            frame[:] = np.roll(frame, 40, axis=1) * (np.arange(480) < 115) + frame * (np.arange(480) >= 115)
        for top in range(20, 300, pitch):
            left = 30 if track else 70
            frame[top : top + 28, left : left + 40] = frame[top : top + 28, 415:455] = hole
    return frames


@pytest.mark.parametrize(
    ("base", "hole", "pitch", "track"),
    [(200, 250, 56, True), (90, 255, 56, True), (10, 255, 225, False), (70, 0, 56, True)],
)
def test_perforations_sound_track_and_frame_lines_are_left_out(base, hole, pitch, track):
    assert np.abs(np.subtract(area_of(overscan(base, hole, pitch, track)), (130, 50, 400, 250))).max() <= 3


def night():
    picture = np.full((240, 320), 10, np.float32)
    picture[100:] = scenery(140, 320)
    return picture


def spotlight():
    y, x = np.mgrid[-1:1:240j, -1:1:320j]
    return 8 + scenery(240, 320) * np.clip(1 - 2 * (x * x + y * y), 0, 1)


def title():
    return cv2.putText(np.full((240, 320), 12, np.uint8), "The End", (90, 125), 0, 1, 230, 2)


def windows():
    picture = np.full((240, 320), 60, np.float32)
    picture[:, 130:] = scenery(240, 190)
    for top in range(10, 240, 55):
        picture[top : top + 30, 20:50] = 250
    return picture


@pytest.mark.parametrize(
    "draw", [night, spotlight, title, windows, lambda: 0.08 * scenery(240, 320), lambda: np.zeros((240, 320))]
)
def test_real_picture_is_never_cropped(draw):
    assert area_of([draw()] * 3) == Box(0, 0, 320, 240)


def test_a_real_overscan():
    with open_source(material("footage/real/overscan-35mm")) as source:
        assert np.abs(np.subtract(survey(source).area, (900, 640, 3105, 2315))).max() < 30


def tone_of(codes, layout):
    frames = [dataclasses.replace(Frame.of(each), layout=layout) for each in codes]
    return survey(ArraySource(frames)).tone


@pytest.mark.parametrize("bits", [8, 10, 16])
@pytest.mark.parametrize(("gain", "lift"), [(1, 0), (0.2, 0), (0.15, 16), (0, 0), (0, 128)])
def test_ordinary_dark_and_blank_scans_keep_their_scale(bits, gain, lift):
    layout, rng = Layout("grey", bits), np.random.default_rng(0)
    levels = [(gain * frame + lift + rng.normal(0, 3, frame.shape)).clip(0, 255) for frame in pan(3)]
    assert tone_of([(f * layout.peak / 255).astype(np.uint16) for f in levels], layout) == Tone.nominal(layout)


@pytest.mark.parametrize("white", [255, 1023, 4095])
def test_fewer_bits_in_a_16_bit_file(white):
    assert tone_of([(f * white / 255).astype(np.uint16) for f in pan(3)], Layout("grey", 16)) == Tone(0, white)


def test_a_flat_log_scan_is_stretched():
    codes = [(380 + 1.2 * frame).astype(np.uint16) for frame in pan(3)]
    levels = tone_of(codes, Layout("grey", 10, transfer="log")).to_levels(codes[0])
    assert 10 < np.quantile(levels, 0.005) < 60 and 195 < np.quantile(levels, 0.995) < 245


@pytest.mark.parametrize("scale", [1e-3, 100, 60000])
def test_linear_floats_at_another_scale_give_much_the_same_levels(scale):
    layout = Layout("grey", 32, floating=True, transfer="linear")
    light = [(frame / 255) ** 2.2 for frame in pan(3)]
    light[0][0, :3] = np.nan, np.inf, 50
    assert tone_of(light, layout) == Tone.nominal(layout)
    levels = tone_of([scale * each for each in light], layout).to_levels(scale * light[1])
    assert np.abs(levels - Tone.nominal(layout).to_levels(light[1])).mean() < 40


def test_floats_that_hold_8_bit_values():
    assert tone_of(pan(3), Layout("grey", 32, floating=True)) == Tone(0, 255)

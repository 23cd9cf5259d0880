import wave

import miniaudio
import numpy as np
import pytest

from reelmend.app.timeline.speaker import Speaker
from reelmend.core.project.file import new_project
from reelmend.core.views.sound import sound_of
from support.clips import as_codes, pan
from support.scans import write_scan

EACH = 2000
"""Samples a frame, at 48 kHz and 24 frames a second."""


@pytest.fixture
def talkie(tmp_path):
    """Its sound on each frame is 100 times one more than the frame's index."""
    folder = write_scan(tmp_path / "talkie", as_codes(pan(24, 48, 64)))
    with wave.open(str(folder / "sound.wav"), "wb") as file:
        file.setparams((2, 2, 48000, 0, "NONE", ""))
        file.writeframes((100 * np.arange(1, 25, dtype="<i2")).repeat(2 * EACH).tobytes())
    return folder


@pytest.mark.parametrize(("shift", "levels"), [(0, [600, 700, 800]), (2, [400, 500, 600]), (-18, [2400, 0, 0])])
def test_a_stretch_of_sound_is_that_of_its_frames_under_the_sources_shift(talkie, shift, levels):
    project, reel = new_project(talkie, {"source.sound_frames": shift})
    assert np.array_equal(sound_of(reel.source, project, range(5, 8), 48000)[:, 1], np.repeat(levels, EACH))


def test_the_sound_of_the_frame_on_screen_is_played_until_it_is_muted_or_stopped(start, talkie, monkeypatch):
    monkeypatch.setattr(Speaker, "switch", lambda self, on: None)  # the test is the device
    operator = start()
    operator.open(talkie)
    operator.session.amend(lambda project: project.with_steps())
    operator.settle()
    speaker, heard = operator.window.playback.sound.speaker, {}

    def listen(index):
        if speaker.place is not None:
            heard[index] = speaker.pull(EACH)[speaker.delay // 2, 0] // 100 - 1

    operator.session.frame_changed.connect(listen)
    operator.press("Space")
    operator.until(lambda: operator.session.frame >= 8)
    operator.press("Ctrl+M")
    muted_at = operator.session.frame
    operator.until(lambda: operator.session.frame >= muted_at + 2)
    operator.press("Ctrl+M", "K")
    # What is handed over now is heard a device's delay later, which is about one frame.
    assert heard == {index: index + 1 for index in range(1, muted_at + 1)} and not speaker.pull(100).any()


def test_a_device_takes_the_samples_and_without_one_all_is_silent(qtbot, monkeypatch):
    device = miniaudio.PlaybackDevice
    monkeypatch.setattr(miniaudio, "PlaybackDevice", lambda **how: device(backends=[miniaudio.Backend.NULL], **how))
    speaker = Speaker(48000, 2)
    speaker.move_to(0)
    speaker.switch(True)
    qtbot.waitUntil(lambda: speaker.place > 0)
    speaker.switch(False)

    def none(**how):
        raise miniaudio.MiniaudioError("no device")

    monkeypatch.setattr(miniaudio, "PlaybackDevice", none)
    speaker.move_to(0)
    speaker.switch(True)
    speaker.switch(False)
    assert speaker.place == 0

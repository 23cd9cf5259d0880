import numpy as np
from PySide6.QtCore import QPoint

from reelmend.app.cli import run
from support.clips import as_codes, pan, speck
from support.scans import read_scan, write_scan

FRAMES, DIRTY, SCRATCH = 12, 5, 150
REPAIRED, REJECTED, UNDONE, STAIN = (30, 30), (70, 100), (60, 40), (110, 70)


def damaged_reel():
    clean = pan(FRAMES)
    frames = [frame.copy() for frame in clean]
    for place in REPAIRED, REJECTED, UNDONE:
        speck(frames[DIRTY], *place)
    speck(frames[DIRTY], *STAIN, radius=4, level=250)
    for frame in frames:
        frame *= 1 - 0.35 * np.exp(-0.5 * ((np.arange(frame.shape[1]) - SCRATCH) / 0.9) ** 2)
    return np.array(as_codes(clean)), np.array(as_codes(frames))


def around(frames, x, y):
    return frames[DIRTY, y - 3 : y + 4, x - 3 : x + 4].astype(float)


def test_the_whole_job_by_mouse_and_keys(start, tmp_path):
    clean, dirty = damaged_reel()
    scan, project = write_scan(tmp_path / "scan", dirty), tmp_path / "reel.reelmend"
    operator = start()
    operator.open(scan)

    operator.press("Right", "Right")
    operator.click_action("tune")
    assert operator.session.frame == 0 and operator.actions["masks"].isChecked()
    slider = operator.views.parameters.row("dirt.K").slider
    handle = QPoint(round(slider.width() * slider.value() / slider.maximum()), slider.height() // 2)
    operator.drag(slider, handle, handle - QPoint(10, 0), handle - QPoint(20, 0))
    tuned = operator.session.project.settings["dirt.K"]
    operator.click(operator.views.parameters.sections["dirt"].more)
    operator.choose(operator.views.parameters.row("dirt.polarity").choice, "dark")
    operator.return_to_window()

    operator.press("2", *["Right"] * DIRTY)
    operator.settle()
    assert not operator.preview.rendered.mask()[STAIN[::-1]], "only dark dirt was asked for"
    operator.draw(REJECTED)
    operator.press("F", "]", "]", "]")
    operator.draw((STAIN[0] - 1, STAIN[1]), (STAIN[0] + 1, STAIN[1]))

    operator.click_action("show_tracks")
    operator.until(lambda: operator.session.project.edits.tracks.tracks)
    operator.press("V")
    operator.draw((SCRATCH, 20))
    operator.press("A")
    operator.settle()

    operator.draw(UNDONE)
    assert not operator.preview.rendered.mask()[UNDONE[::-1]]
    operator.press("Ctrl+Z")
    operator.save(project)
    assert not operator.window.isWindowModified()
    assert operator.window.close()

    operator = start()
    operator.open(project)
    assert operator.session.project.settings == {"dirt.K": tuned, "dirt.polarity": "dark"}
    previews = []
    for _ in range(FRAMES):
        previews.append((operator.preview.rendered.restored.frame.samples[..., 0], operator.preview.still.restored))
        operator.press("Right")
        operator.settle()
    row = operator.export(tmp_path / "out")
    assert row.status.text().startswith(f"Done: {FRAMES} frames")

    exported = np.array(list(read_scan(tmp_path / "out").values()))
    for place in REPAIRED, UNDONE, STAIN:
        assert abs(around(dirty, *place) - around(clean, *place)).mean() > 50
        assert abs(around(exported, *place) - around(clean, *place)).mean() < 6
    assert np.array_equal(around(exported, *REJECTED), around(dirty, *REJECTED))
    left, was = (abs(frames[..., SCRATCH] - clean[..., SCRATCH].astype(float)).mean() for frames in (exported, dirty))
    assert left < was / 4
    for frame, (samples, on_screen) in zip(exported, previews, strict=True):
        assert np.array_equal(frame, samples) and np.array_equal(frame, on_screen[..., 1])
    assert run(["restore", str(project), str(tmp_path / "command")]) == 0
    assert np.array_equal(exported, list(read_scan(tmp_path / "command").values()))
    assert np.array_equal(dirty, list(read_scan(scan).values()))

"""Small dirty scans on disk, for tests that go through files."""

import cv2

from support.clips import as_codes, pan, speck

FIRST = 100
SPECK = 3, 40, 30
"""The index of the one dirty frame, and the x and y of its speck."""


def dirty_frames(count=7, height=72, width=96):
    frames = pan(count, height, width)
    index, x, y = SPECK
    if index < count:
        speck(frames[index], x, y)
    return as_codes(frames)


def write_scan(folder, frames=None, first=FIRST, step=1):
    folder.mkdir(parents=True)
    for index, frame in enumerate(dirty_frames() if frames is None else frames):
        (folder / f"reel_{first + step * index:04}.png").write_bytes(cv2.imencode(".png", frame)[1])
    return folder


def read_scan(folder):
    return {path.name: cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in sorted(folder.glob("*.png"))}

"""A matte video is opened once for a reel, and let go with it."""

import contextlib
from pathlib import Path

import av
import numpy as np
import pytest

from reelmend.core import new_project
from support.media import write_video

DESCRIPTORS = Path("/proc/self/fd")


def times_open(path):
    count = 0
    for descriptor in DESCRIPTORS.iterdir():
        with contextlib.suppress(OSError):
            count += descriptor.readlink() == path.resolve()
    return count


@pytest.mark.skipif(not DESCRIPTORS.is_dir(), reason="needs a list of open files")
def test_closing_a_project_closes_its_matte(tmp_path):
    scan, matte = tmp_path / "scan.mkv", tmp_path / "matte.mkv"
    for path in scan, matte:
        write_video(path, [av.VideoFrame.from_ndarray(np.full((32, 48), 99, np.uint8), "gray") for _ in range(3)])
    with new_project(scan, {"dirt.detector": "matte", "dirt.matte": matte}) as project:
        for frame in range(3):
            project.detect(frame)
        assert times_open(matte) == 1
    assert times_open(matte) == times_open(scan) == 0

"""Film laid on video in known ways, and FFmpeg's own programs as makers and judges of files."""

import json
import shlex
import shutil
import subprocess

import av
import numpy as np
import pytest

from support.clips import as_codes, pan

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe"), reason="FFmpeg's programs are not installed")


def ffmpeg(folder, arguments):
    command = ["ffmpeg", "-v", "error", "-y", "-threads", "1", *shlex.split(arguments)]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, stdin=subprocess.DEVNULL).stdout


def ffprobe(path):
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_streams", "-show_format", "-show_chapters", path]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def film(count, size=(64, 96), seed=0, step=(3, 0)):
    return as_codes(pan(count, *size, step=step, seed=seed))


def laid(count, pictures, frames, *, by_fields=False, late=0):
    """For each frame, the pictures in its first and second field, with so many pictures on so many frames."""
    fields = np.arange(8 * count) + late
    shown = fields * pictures // (2 * frames) if by_fields else fields // 2 * pictures // frames
    shown = shown[shown < count]
    return shown[: len(shown) // 2 * 2].reshape(-1, 2)


def transfer(pictures, pairs, order="top", noise=0):
    rng, frames = np.random.default_rng(1), []
    for top, bottom in pairs if order == "top" else pairs[:, ::-1]:
        frame = pictures[top].astype(float)
        frame[1::2] = pictures[bottom][1::2]
        frames.append(np.rint(frame + rng.normal(0, noise, frame.shape)).clip(0, 255).astype(np.uint8))
    return frames


def as_video(lumas):
    """4:2:0 frames whose chroma follows the luma, field by field."""
    frames = []
    for luma in lumas:
        chroma = luma.reshape(-1, 4, luma.shape[1])[:, :2, ::2].reshape(-1, luma.shape[1]) // 4 + 96
        frames.append(av.VideoFrame.from_ndarray(np.vstack([luma, chroma, chroma]), format="yuv420p"))
    return frames


def which(frame, pictures):
    """The pictures nearest to its top field and to its bottom field."""
    errors = abs(np.array(pictures, float) - frame)
    return tuple(int(errors[:, parity::2].mean(axis=(1, 2)).argmin()) for parity in (0, 1))

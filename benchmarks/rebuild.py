"""Drops frames from clean clips, and scores their rebuilding beside FFmpeg's minterpolate.

Usage: python -m benchmarks.rebuild FOLDER_OF_CLIPS
"""

import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np

from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline

DROPPED = 5, 9
"""Odd, so that FFmpeg makes these very frames when it doubles the rate of the even ones."""


def psnr(truth, made):
    return 10 * np.log10(255**2 / np.mean((truth.astype(np.float32) - made) ** 2))


def ours(frames, index):
    source = ArraySource([np.zeros_like(frame) if at == index else frame for at, frame in enumerate(frames)])
    project = Project.new(source).with_steps().with_edits(rebuilt=(index,))
    return Pipeline(Reel(source), project).render(index).restored.frame.samples


def ffmpegs(frames):
    """In 4:4:4, so that it loses nothing to subsampling."""
    height, width = frames[0].shape[:2]
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24"]
    command = ["ffmpeg", "-v", "error", *raw, "-s", f"{width}x{height}", "-r", "12", "-i", "-"]
    command += ["-vf", "format=yuvj444p,minterpolate=fps=24:mi_mode=mci:scd=none", *raw, "-"]
    made = subprocess.run(
        command, input=b"".join(each.tobytes() for each in frames[::2]), capture_output=True, check=True
    )
    return np.frombuffer(made.stdout, np.uint8).reshape(-1, height, width, 3)


def main(folder):
    rows = []
    for clip in sorted(path for path in Path(folder).iterdir() if path.is_dir()):
        frames = [cv2.imread(str(path), cv2.IMREAD_COLOR_RGB) for path in sorted(clip.iterdir())[:15]]
        theirs = ffmpegs(frames)
        scores = [(psnr(frames[at], ours(frames, at)), psnr(frames[at], theirs[at])) for at in DROPPED]
        rows.append(np.mean(scores, axis=0))
        print(f"{clip.name:12} Reelmend {rows[-1][0]:.2f} dB, minterpolate {rows[-1][1]:.2f} dB", flush=True)
    print("{:12} Reelmend {:.2f} dB, minterpolate {:.2f} dB".format("mean", *np.mean(rows, axis=0)))


if __name__ == "__main__":
    main(sys.argv[1])

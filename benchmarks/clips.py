"""The clean clips and dust outlines that benchmarks start from: given ones, or the demo reel's."""

import argparse
import functools
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from reelmend.core.base.errors import ReelmendError
from reelmend.core.synthetic import damage
from reelmend.core.synthetic.demo import DemoReel

Frames = list[np.ndarray]
_DEMO_FRAMES = 24


def read(folder: Path) -> Frames:
    """The folder's PNG and JPEG frames, as 8-bit BGR."""
    paths = sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in (".png", ".jpg", ".jpeg"))
    frames = [cv2.imread(str(path)) for path in paths]
    if not frames or any(frame is None for frame in frames):
        raise SystemExit(f"{folder} has no PNG or JPEG frames, or one that cannot be read.")
    return frames


def clean_clips(folder: Path | None) -> dict[str, Callable[[], Frames]]:
    """A reader for each folder in this one, by name and in order; without one, for each shot of the demo reel."""
    if folder is None:
        return {name: functools.partial(_demo_shot, shot) for shot, name in enumerate(("harbour", "street"))}
    clips = {path.name: functools.partial(read, path) for path in sorted(folder.glob("[!.]*")) if path.is_dir()}
    if not clips:
        raise SystemExit(f"{folder} has no folders of frames in it.")
    return clips


def forth_and_back(clip: Path | None) -> Frames:
    """One round of a clip, or of the demo reel's first shot, that can be played again and again without a cut."""
    pictures = read(clip) if clip else _demo_shot(0)
    return pictures + pictures[-2:0:-1]


def dust_outlines(sheet: Path | None) -> np.ndarray:
    try:
        return damage.read_outlines(sheet) if sheet else damage.drawn_outlines()
    except ReelmendError as error:
        raise SystemExit(str(error)) from error


def add_clips_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clips", type=Path, help="a folder of clean clips; default: the demo reel's two shots")


def add_clip_option(parser: argparse.ArgumentParser, flag: str = "--clip") -> None:
    parser.add_argument(flag, type=Path, help="a folder of clean frames; default: the demo reel's first shot")


def add_outlines_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--outlines", type=Path, help="a picture of dust outlines in 48×48 cells; default: drawn ones")


@functools.cache
def _demo_shot(shot: int) -> Frames:
    reel = DemoReel()
    return [cv2.cvtColor(reel.clean(index), cv2.COLOR_RGB2BGR) for index in reel.shots[shot][:_DEMO_FRAMES]]

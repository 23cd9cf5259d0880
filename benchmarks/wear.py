"""Lays plates of real damage over a clip.

A plate is a PNG of damage alone. 128 is clean film; 0 makes that colour black, and 255 white.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np

from benchmarks.clips import Frames, read

COVERS = 0.003, 0.01, 0.025
"""Dusty, worn and badly worn: the share of the picture under strong marks."""
STRONG, FAINTEST = 0.15, 0.01
MOST_LAYERS = 12


def add_plates_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plates", type=Path, help="a folder with a folder of plates for each film")


def films_in(folder: Path | None) -> list[Path]:
    if not (films := sorted(path for path in folder.iterdir() if path.is_dir()) if folder else []):
        raise SystemExit("Real wear needs --plates: a folder with a folder of plates for each film.")
    return films


def plates_of(film: Path) -> Frames:
    return [(codes - np.float32(128)) / 127 for codes in read(film)]


def worn(frames: Frames, rng: np.random.Generator, plates: Frames, cover: float) -> tuple[Frames, list[np.ndarray]]:
    """The frames under as many layers of plates as give that cover, and each one's damage mask."""
    one_layer = np.mean([(np.abs(plate) > STRONG).any(axis=2).mean() for plate in plates])
    layers = min(max(round(cover / one_layer), 1), MOST_LAYERS)
    grey = all(np.array_equal(frame[..., 0], frame[..., 2]) for frame in frames)
    damaged, masks = [], []
    for frame in frames:
        marks = np.clip(sum(_layer(plates, frame.shape, rng) for _ in range(layers)), -1, 1)
        marks = marks.mean(axis=2, keepdims=True) if grey else marks
        damaged.append(frame + marks * np.where(marks < 0, frame, 255 - frame))
        masks.append((np.abs(marks) > FAINTEST).any(axis=2))
    return damaged, masks


def _layer(plates: Frames, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Cut from a wall of plates, each chosen and mirrored at random."""
    (height, width), rows = plates[0].shape[:2], []
    for _ in range(shape[0] // height + 2):
        row = []
        for _ in range(shape[1] // width + 2):
            plate, down, across = plates[rng.integers(len(plates))], rng.choice([1, -1]), rng.choice([1, -1])
            row.append(np.ascontiguousarray(plate[::down, ::across]))
        rows.append(cv2.hconcat(row))
    return cv2.vconcat(rows)[rng.integers(height) :, rng.integers(width) :][: shape[0], : shape[1]]

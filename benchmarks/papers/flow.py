"""Angular error of the motion estimators against known flow (D'Amore 2007, table 2)."""

from pathlib import Path

import cv2
import numpy as np

from reelmend.core.arrays import Array, Plane

PAIRS = {
    "translating-tree": ("20.png", "21.png", None),
    "yosemite": ("yos9.tif", "yos10.tif", "flow09.flo"),
    "rubberwhale": ("frame10.png", "frame11.png", "flow10.flo"),
    "hydrangea": ("frame10.png", "frame11.png", "flow10.flo"),
    "urban2": ("frame10.png", "frame11.png", "flow10.flo"),
}


def load_pair(footage: Path, name: str) -> tuple[Plane, Plane, Array]:
    folder = footage / "flow" / name
    *files, truth_file = PAIRS[name]
    first, second = (cv2.imread(str(folder / str(file)), cv2.IMREAD_GRAYSCALE).astype(np.float32) for file in files)
    if truth_file:
        return first, second, cv2.readOpticalFlow(str(folder / truth_file))
    truth = np.zeros((*first.shape, 2), np.float32)
    truth[..., 0] = np.linspace(1.73, 2.30, first.shape[1])
    return first, second, truth


def angular_errors(flow: Array, truth: Array) -> Array:
    """Barron's measure, in degrees, at each pixel whose truth is known."""
    known = (abs(truth) < 1e9).all(axis=2)
    found, wanted = (np.column_stack([each[known], np.ones(known.sum())]) for each in (flow, truth))
    cosine = (found * wanted).sum(axis=1) / np.linalg.norm(found, axis=1) / np.linalg.norm(wanted, axis=1)
    return np.degrees(np.arccos(cosine.clip(-1, 1)))

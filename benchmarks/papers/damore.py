"""D'Amore 2007, section 6: detection against K (table 1), and the flow's angular error (table 2)."""

from pathlib import Path

import cv2
import numpy as np

from benchmarks.papers.material import Clip, read_grey
from benchmarks.papers.output import Run, table
from reelmend.core.base.arrays import Array, Plane
from reelmend.core.steps.dirt.detectors.variational import blotch_mask
from reelmend.core.temporal.neighbours import neighbour

PAIRS = {
    "translating-tree": ("20.png", "21.png", None),
    "yosemite": ("yos9.tif", "yos10.tif", "flow09.flo"),
    "rubberwhale": ("frame10.png", "frame11.png", "flow10.flo"),
    "hydrangea": ("frame10.png", "frame11.png", "flow10.flo"),
    "urban2": ("frame10.png", "frame11.png", "flow10.flo"),
}
VARIANTS: dict[str, dict[str, object]] = {
    "variational, oriented": {"motion.stencil": "oriented"},
    "variational, no edges": {"motion.edges": 0},
}


def load_pair(footage: Path, name: str) -> tuple[Plane, Plane, Array]:
    folder = footage / "flow" / name
    *files, truth_file = PAIRS[name]
    first, second = (cv2.imread(str(folder / str(file)), cv2.IMREAD_GRAYSCALE).astype(np.float32) for file in files)
    if truth_file:
        return first, second, cv2.readOpticalFlow(str(folder / truth_file))
    truth = np.zeros((*first.shape, 2), np.float32)
    truth[..., 0] = np.linspace(1.75, 2.25, first.shape[1])
    return first, second, truth


def angular_errors(flow: Array, truth: Array) -> Array:
    """Barron's measure, in degrees, at each pixel whose truth is known."""
    known = (abs(truth) < 1e9).all(axis=2)
    found, wanted = (np.column_stack([each[known], np.ones(known.sum())]) for each in (flow, truth))
    cosine = (found * wanted).sum(axis=1) / np.linalg.norm(found, axis=1) / np.linalg.norm(wanted, axis=1)
    return np.degrees(np.arccos(cosine.clip(-1, 1)))


def _estimated(method: str, first: Plane, second: Plane) -> Array:
    codes = first.astype(np.uint8), second.astype(np.uint8)
    if method == "OpenCV DIS":
        return cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(*codes, None)
    if method == "OpenCV Farnebäck":
        return cv2.calcOpticalFlowFarneback(*codes, None, 0.5, 5, 15, 3, 5, 1.2, 0)
    clip, settings = Clip([first, second]), {"motion.method": method.split(",")[0]} | VARIANTS.get(method, {})
    return clip.pipeline("dirt", settings).context("dirt", 0).motion(1).dense(clip.box)


def flow(run: Run) -> None:
    pairs, rows = [load_pair(run.footage, name) for name in PAIRS], []
    for method in "variational", *VARIANTS, "block", "rigid", "auto", "OpenCV DIS", "OpenCV Farnebäck":
        errors = (angular_errors(_estimated(method, first, second), truth) for first, second, truth in pairs)
        rows.append([method, *(f"{error.mean():.2f} ± {error.std():.1f}" for error in errors)])
    table("Angular error in degrees: mean and standard deviation", ["Estimator", *PAIRS], rows)


def threshold(run: Run) -> None:
    """Two black blotches of about the paper's 3009 pixels, on the middle one of three frames of the tree."""
    frames = read_grey(run.footage / "flow" / "translating-tree", 3)
    drawn = np.zeros(frames[1].shape, np.uint8)
    for centre in (108, 40), (42, 108):
        cv2.ellipse(drawn, centre, (25, 19), 30, 0, 360, 1, -1)
    truth = drawn > 0
    frames[1][truth] = 0
    clip, found = Clip(frames), {}
    for method in "variational", "block":
        context = clip.pipeline("dirt", {"motion.method": method}).context("dirt", 1)
        before, after = (neighbour(context, other).aligned for other in (0, 2))
        for K in range(10, 160, 10):
            mask = blotch_mask(context.picture.luma, before, after, K=K)
            right = int((mask & truth).sum())
            found[method, K] = int(mask.sum()), 100 * right / max(int(mask.sum()), 1), 100 * right / int(truth.sum())
    header = ["K", "Pixels detected", "Of those, in a blotch (%)", "Blotch found (%)", "Found with block motion (%)"]
    rows = ([K, *found["variational", K], found["block", K][2]] for K in (10, 50, 100, 150))
    table(f"Detection against K, with {truth.sum()} blotch pixels", header, rows)
    names = {1: "Detections in a blotch", 2: "Blotch found"}
    curves = {name: [(K, found["variational", K][k]) for K in range(10, 160, 10)] for k, name in names.items()}
    run.plot("threshold", curves, xlabel="K (levels)", ylabel="%")

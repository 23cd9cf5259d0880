"""Frames a second at 720×576 in colour, on all cores, from pictures in memory to restored pictures."""

import time

import cv2
import numpy as np

from benchmarks.papers.material import Clip
from benchmarks.papers.output import Run, table
from reelmend.core.base.arrays import Array
from reelmend.core.base.parallel import in_order, usable_cores
from reelmend.core.synthetic.damage import add_dirt, add_grain, drawn_outlines

SIZE = 720, 576
_SIMPLE_REPAIRS = "paste", "median3d", "ar3d", "polynomial", "fourier"
_DAMORE = {"detector": "variational", "repair": "variational", "motion.method": "variational"}
CASES: list[tuple[str, str, dict[str, object], object]] = [
    ("auto detector and repair", "dirt", {}, "–"),
    *((f"{name} + paste", "dirt", {"detector": name, "repair": "paste"}, 10) for name in ("sdia", "sdip", "morris")),
    *((f"rod + {name}", "dirt", {"detector": "rod", "repair": name}, 10) for name in _SIMPLE_REPAIRS),
    # At its default S it flags 40% of this sharp picture, in some 7000 spots.
    ("morphology + polynomial", "dirt", {"detector": "morphology", "repair": "polynomial"}, 10),
    ("rod + paste, block motion", "dirt", {"detector": "rod", "repair": "paste", "motion.method": "block"}, 10),
    ("D'Amore's flow, mask and repair", "dirt", _DAMORE, 2),
    *((f"{name} + paste", "dirt", {"detector": name, "repair": "paste"}, 1) for name in ("jondi", "jombandi")),
    ("denoise geman", "denoise", {"method": "geman"}, 2),
    ("denoise jondi", "denoise", {"method": "jondi"}, 1),
    *((f"denoise {name}", "denoise", {"method": name}, 10) for name in ("wiener", "recursive")),
]


def _rate(frames: list[Array], step: str, settings: dict[str, object]) -> float:
    pipeline = Clip(frames).pipeline(step, settings)
    pipeline.reserve(usable_cores())
    start = time.perf_counter()
    for _ in in_order(pipeline.render, range(len(frames))):
        pass
    return len(frames) / (time.perf_counter() - start)


def speed(run: Run) -> None:
    files, rng = sorted((run.footage / "clean" / "walk").iterdir())[: run.frames], np.random.default_rng(0)
    frames = [cv2.resize(cv2.imread(str(file))[..., ::-1], SIZE).astype(np.float32) for file in files]
    frames = add_grain(add_dirt(frames, rng, 40, drawn_outlines())[0], rng, 3)
    rates = []
    for _, step, settings, _ in CASES:
        _rate([frame[:192, :192] for frame in frames[:3]], step, settings)  # compiles
        rates.append(_rate(frames, step, settings))
    rows = ([name, rate, rate / rates[0], aim] for (name, _, _, aim), rate in zip(CASES, rates, strict=True))
    table(f"Speed at 720×576 on {usable_cores()} cores", ["Methods", "Frames/s", "Against auto", "Aim"], rows)

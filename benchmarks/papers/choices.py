"""Beyond the papers' experiments: how the detectors and repairs fare on ordinary footage, for choosing among them."""

import numpy as np

from benchmarks.papers.material import Damaged, damaged, middle
from benchmarks.papers.output import Run, table
from reelmend.core.base.geometry import split
from reelmend.core.steps.dirt.blotch import Blotch
from reelmend.core.steps.dirt.methods import DETECTORS, REPAIRS

CLIPS = "camel", "walk", "breakdance"
MOST_FRAMES = 7


def _sequences(run: Run) -> list[Damaged]:
    count = min(run.frames, MOST_FRAMES)
    return [damaged(middle(run.footage, f"clean/{name}", count, 320), blotches=12, noise=2) for name in CLIPS]


def detectors(run: Run) -> None:
    sequences, rows = _sequences(run), []
    cases = [(name, False) for name in DETECTORS if name != "matte"] + [("sdip", True), ("rod", True), ("jondi", True)]
    for name, guard in cases:
        rates = [sequence.rates({"detector": name, "guard": guard}, rim=3) for sequence in sequences]
        rows.append([name + " with guard" * guard, *(f"{hit:.0f} / {false:.2f}" for false, hit in rates)])
    table("Blotch pixels found / clean pixels flagged (%), at the default settings", ["Detector", *CLIPS], rows)


def repairs(run: Run) -> None:
    sequences = _sequences(run)
    cases = {name: {"repair": name} for name in REPAIRS}
    cases["variational, as printed"] = {"repair": "variational", "scheme": "printed"}
    rows = ([name, *(_repair_error(each, settings) for each in sequences)] for name, settings in cases.items())
    table("RMS error inside the true masks, in levels", ["Repair", *CLIPS], rows)


def _repair_error(sequence: Damaged, settings: dict[str, object]) -> float:
    pipeline, errors = sequence.clip.pipeline("dirt", settings), []
    for index, clean, mask in zip(sequence.clip.inner, sequence.clean, sequence.masks, strict=True):
        context = pipeline.context("dirt", index)
        patches = pipeline.chosen("dirt", index)["repair"](context, [Blotch(region) for region in split(mask)])
        errors.append((context.picture.patched(patches).frame.samples[..., 0] - clean)[mask])
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))

"""Trains the default dirt method's two models and installs them: python -m scripts.dirt_model.train --help

Run again with the same WORK, it goes on from where it stopped.
"""

import argparse
import functools
from collections.abc import Callable
from importlib import resources
from pathlib import Path

import cv2
import numpy as np
import torch

from reelmend.core.base.parallel import in_order
from reelmend.core.steps.dirt.auto.detector import needed
from scripts.dirt_model import export, fit_judge, fit_network
from scripts.dirt_model.batches import samples
from scripts.dirt_model.cases import Outcome, outcomes_of, stored_scene
from scripts.dirt_model.material import Material


def outcomes_in(read: Callable[[], Material], seed: int, count: int, folder: Path) -> list[list[Outcome]]:
    read = functools.cache(read)
    read()  # before the threads start, or each would read its own
    return list(in_order(lambda number: list(outcomes_of(stored_scene(read, seed, number, folder))), range(count)))


def report(judge: fit_judge.Judge, scenes: list[list[Outcome]]) -> None:
    frames = [frame for scene in scenes for frame in scene]
    with torch.no_grad():
        odds = judge(torch.from_numpy(np.concatenate([each.evidence for each in frames])))[:, 0].numpy()
    stake, mended, harmed = np.hstack([(each.stake, each.mended, each.harmed) for each in frames])
    wrong, pixels = sum(each.wrong for each in frames), sum(each.pixels for each in frames)
    for sensitivity in range(20, 81, 10):
        chosen = odds >= needed(sensitivity, stake)
        cleared, harm = 100 * mended[chosen].sum() / wrong, 1e6 * harmed[chosen].sum() / pixels
        print(f"held out, sensitivity {sensitivity}: {cleared:.1f}% cleared, {harm:.0f} ppm harmed")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of clean videos")
    parser.add_argument("work", type=Path, help="a folder for the checkpoint and the judge's scenes")
    parser.add_argument("--plates", type=Path, nargs="*", default=[], help="folders that each hold sets of plates")
    parser.add_argument("--hold-out", nargs="*", default=[], help="scenes and sets of plates to score on instead")
    parser.add_argument("--steps", type=int, default=50_000, help="of the network's training")
    parser.add_argument("--scenes", type=int, default=600, help="that the judge learns from")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(arguments)

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    args.work.mkdir(parents=True, exist_ok=True)
    models = Path(str(resources.files("reelmend.resources"))) / "models"
    read = functools.partial(Material.read, args.clips, args.plates, args.hold_out)
    network = fit_network.fit(read, args.work / "network.pt", args.steps, args.seed)
    export.write_network(network, samples(read(), args.seed), models)

    frames = [frame for scene in outcomes_in(read, args.seed, args.scenes, args.work / "scenes") for frame in scene]
    judge = fit_judge.fit(frames, args.seed)
    export.write_judge(judge, frames[0].evidence.shape[1], models)
    if args.hold_out:
        held_out = functools.partial(read, held=True)
        report(judge, outcomes_in(held_out, args.seed + 1, args.scenes // 8 + 1, args.work / "held-out"))


if __name__ == "__main__":
    main()

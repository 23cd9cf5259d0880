"""Trains the trees and the network in resources/dirt-*.npz.

    python -m scripts.dirt_model.train MATERIAL WORK

MATERIAL holds `clips/` (clean videos) and `stills/` (clean photographs). WORK keeps the examples between runs.
The trees already in resources/ choose the candidates that the network learns from.
"""

import argparse
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import cv2

from scripts.dirt_model import fit_network, fit_trees
from scripts.dirt_model.examples import Example, Material

RESOURCES = Path(__file__).resolve().parents[2] / "resources"
BATCH = 50
_read = cache(Material)


def _make_batch(material: Path, work: Path, first: int) -> Path:
    batch = work / f"{first:05d}.pickle"
    if not batch.exists():
        cv2.setNumThreads(1)
        made = [each for seed in range(first, first + BATCH) for each in _read(material).examples(seed)]
        batch.with_suffix(".part").write_bytes(pickle.dumps(made))
        batch.with_suffix(".part").rename(batch)
    return batch


def gathered(material: Path, work: Path, scenes: int) -> list[Example]:
    with ProcessPoolExecutor() as pool:
        batches = list(pool.map(partial(_make_batch, material, work), range(0, scenes, BATCH)))
    return [example for batch in batches for example in pickle.loads(batch.read_bytes())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("material", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--scenes", type=int, default=2500)
    parser.add_argument("--steps", type=int, default=20_000)
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    frames = gathered(arguments.material, arguments.work, arguments.scenes)
    fit_trees.fit(frames, RESOURCES)
    fit_network.fit(frames, arguments.steps, RESOURCES / "dirt-network.npz")


if __name__ == "__main__":
    main()

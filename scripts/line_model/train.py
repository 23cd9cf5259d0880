"""Trains the line network on clean clips under drawn scratches, and writes it into resources/models."""

import argparse
import copy
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from reelmend.core.steps.scratches.strands.planes import ODDS, OUTPUT_UNITS, UNIT, damage_of
from scripts.line_model.examples import Example, example
from scripts.line_model.network import Network
from scripts.line_model.scenes import scenes_of
from scripts.training.arithmetic import OnTensors
from scripts.training.trainer import Pace, Trainer, quickest_precision
from scripts.training.whole_numbers import as_values, in_bytes

MODEL = Path(__file__).resolve().parents[2] / "resources" / "models" / "line-network.onnx"
BATCH, SCENES_PER_CLIP = 8, 10
PACE = Pace(muon_rate=0.008, adam_rate=0.002, weight_decay=0.02, warm_up=100, largest_gradient=10)
SAVE_EVERY = 500
LEAK, LEAKY_SHARE = 0.1, 0.3
"""Rectifiers leak at first, so that none dies, and have stopped after that share of the steps: in bytes they cannot."""
SAMPLES = 96
"""Examples from which the range of each layer is taken."""
VISIBLE = 8.0
"""Levels. Errors count by their square below about this and far less above, so that doubt leaves the picture alone."""


def losses(outputs: Tensor, batch: Example) -> Tensor:
    """The error of the repair, by its size and by whether it shows, and that of the odds."""
    outputs = functional.pixel_shuffle(outputs, 2).permute(0, 2, 3, 1).contiguous()
    squares = (damage_of(outputs, batch.departures.transpose(0, 1)) - batch.damage).square() / VISIBLE**2
    return torch.stack([
        4 * ((1 + squares).sqrt().mean() - 1),
        2 * squares.log1p().mean(),
        functional.binary_cross_entropy_with_logits(outputs[..., ODDS], batch.scratched),
    ])  # fmt: skip


def _batch(scenes: np.ndarray, count: int, rng: np.random.Generator) -> Example:
    planes, *rest = zip(*(example(scenes[index], rng) for index in rng.integers(len(scenes), size=count)), strict=True)
    return Example(torch.from_numpy(np.array(planes)), *(torch.from_numpy(np.array(each, np.float32)) for each in rest))


def fit(scenes: np.ndarray, steps: int, checkpoint: Path, seed: int) -> Network:
    torch.manual_seed(seed)
    network = Network().to(memory_format=torch.channels_last)
    trainer, recent = Trainer(network, PACE, steps, checkpoint), []
    for step in range(trainer.done, steps):
        rng = np.random.default_rng([seed, step])
        batch, leak = _batch(scenes, BATCH, rng), LEAK * max(1 - step / (LEAKY_SHARE * steps), 0)
        with quickest_precision():
            outputs = network(as_values(batch.planes, UNIT), OnTensors(leak))
        errors = losses(outputs.float(), batch)
        trainer.learn(errors.sum())
        recent.append(errors.detach().numpy())
        if trainer.done % SAVE_EVERY == 0 or trainer.done in (PACE.warm_up, steps):
            trainer.save()
            print(f"step {trainer.done}: losses {np.mean(recent, 0).round(3)}, {time.process_time():.0f} s", flush=True)
            recent = []
    return network


def write(network: Network, samples: Tensor, path: Path) -> None:
    network = copy.deepcopy(network).requires_grad_(False)
    units = torch.from_numpy(OUTPUT_UNITS).repeat_interleave(4)
    network.out.weight *= units[:, None, None, None]
    network.out.bias *= units
    path.write_bytes(in_bytes(network, "lines", samples, UNIT).SerializeToString())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of clean videos")
    parser.add_argument("work", type=Path, help="a folder to keep scenes and progress in; a run resumes from it")
    parser.add_argument("--steps", type=int, default=7000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--model", type=Path, default=MODEL)
    args = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    args.work.mkdir(parents=True, exist_ok=True)
    if not (kept := args.work / "scenes.npy").exists():
        rng = np.random.default_rng(args.seed)
        videos = [path for path in sorted(args.clips.iterdir()) if path.suffix in (".mp4", ".mov", ".mkv", ".webm")]
        np.save(kept, [scene for path in videos for scene in scenes_of(path, SCENES_PER_CLIP, rng)])
    scenes = np.load(kept)
    network = fit(scenes, args.steps, args.work / "network.pt", args.seed)
    write(network, _batch(scenes, SAMPLES, np.random.default_rng(args.seed)).planes, args.model)


if __name__ == "__main__":
    main()

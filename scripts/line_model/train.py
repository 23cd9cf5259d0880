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
from scripts.training.muon import Muon
from scripts.training.whole_numbers import as_values, in_bytes

MODEL = Path(__file__).resolve().parents[2] / "resources" / "models" / "line-network.onnx"
BATCH, SCENES_PER_CLIP = 8, 10
WARM_UP, SAVE_EVERY = 100, 500
MUON_RATE, ADAM_RATE, WEIGHT_DECAY = 0.008, 0.002, 0.02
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
    inner = [each for each in network.parameters() if each.ndim > 1 and each is not network.out.weight]
    rest = [each for each in network.parameters() if all(each is not other for other in inner)]
    optimisers = Muon(inner, MUON_RATE, WEIGHT_DECAY), torch.optim.Adam(rest, ADAM_RATE, (0.9, 0.99))
    parts, done = (network, *optimisers), 0
    if checkpoint.exists():
        done, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    halves, recent = torch.cpu._is_avx512_bf16_supported(), []
    for step in range(done, steps):
        rng = np.random.default_rng([seed, step])
        batch, leak = _batch(scenes, BATCH, rng), LEAK * max(1 - step / (LEAKY_SHARE * steps), 0)
        pace = min((step + 1) / WARM_UP, 1 - step / steps)
        for optimiser, rate in zip(optimisers, (MUON_RATE, ADAM_RATE), strict=True):
            optimiser.param_groups[0]["lr"] = pace * rate
            optimiser.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, enabled=halves):
            outputs = network(as_values(batch.planes, UNIT), OnTensors(leak))
        errors = losses(outputs.float(), batch)
        errors.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 10)
        for optimiser in optimisers:
            optimiser.step()
        recent.append(errors.detach().numpy())
        if (step + 1) % SAVE_EVERY == 0 or step + 1 in (WARM_UP, steps):
            torch.save((step + 1, [part.state_dict() for part in parts]), checkpoint)
            print(f"step {step + 1}: losses {np.mean(recent, 0).round(3)}, {time.process_time():.0f} s", flush=True)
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

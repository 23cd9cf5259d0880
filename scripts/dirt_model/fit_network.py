"""Trains the network, keeping a checkpoint to resume from."""

import time
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional
from torch.utils.data import DataLoader

from reelmend.core.steps.dirt.auto.finding.outputs import CORRECTION, CORRECTION_UNIT, DOUBT, DOUBT_UNIT, ODDS, SHARES
from reelmend.core.steps.dirt.auto.finding.planes import UNIT
from scripts.dirt_model.batches import Batch, Batches
from scripts.dirt_model.material import Material
from scripts.dirt_model.network import Network, by_pixel
from scripts.training.arithmetic import OnTensors
from scripts.training.trainer import Pace, Trainer, quickest_precision
from scripts.training.whole_numbers import as_values

PACE = Pace(muon_rate=0.004, adam_rate=0.001, weight_decay=0.03, warm_up=150, largest_gradient=0.5)
LEAK, LEAKY_SHARE = 0.1, 0.1
"""Under plain rectifiers the deep levels fall silent early in training, so they leak for this share of it."""
SAVE_EVERY = 500


def _soft(error: Tensor) -> Tensor:
    """Blurs the last two axes as the eye does, by a Gaussian of one pixel."""
    places = torch.arange(error.shape[-1])
    blur = torch.exp(-0.5 * (places[:, None] - places).clamp(-9, 9) ** 2) / 2.507
    return blur @ error @ blur


def losses(outputs: Tensor, batch: Batch) -> Tensor:
    """For finding damage, for mending it, and for knowing how well."""
    found = functional.binary_cross_entropy_with_logits(outputs[..., ODDS], batch.damaged.float(), batch.weight)

    # The repair is learnt on and beside damage alone: whether to make it is for the odds to say.
    pixels, chosen = batch.damaged.numel(), outputs.flatten(0, 2).index_select(0, batch.near).T.contiguous()
    shares = (chosen[SHARES] - 1e4 * batch.unseen).softmax(0)
    luma, red, blue = CORRECTION_UNIT * chosen[CORRECTION]
    error = (shares * batch.offers).sum(1) + torch.stack([luma + red, luma, luma + blue])
    in_place = torch.zeros(3, pixels).index_copy(1, batch.near, error).view(3, *batch.damaged.shape)
    size = (_soft(in_place).flatten(1).index_select(1, batch.near).square().mean(0) + 1).sqrt()
    # Errors too small to see hardly matter, and a hopeless place must not outweigh the rest.
    mended = 0.8 * torch.log1p((size / 5).square()) + 0.02 * size + 0.03 * (error.square().mean(0) + 1).sqrt()
    doubt = (chosen[DOUBT] - torch.log(size.detach() / DOUBT_UNIT)).square()
    return torch.stack([found, 0.5 * (batch.care * mended).sum() / pixels, 0.02 * doubt.sum() / pixels])


def fit(read_material: Callable[[], Material], checkpoint: Path, steps: int, seed: int) -> Network:
    torch.manual_seed(seed)
    network = Network().to(memory_format=torch.channels_last)
    trainer = Trainer(network, PACE, steps, checkpoint)
    if trainer.done >= steps:
        return network.eval()
    totals, started = torch.zeros(3), time.monotonic()
    # Spawned, because the video coder does not survive a fork.
    batches = Batches(read_material, seed, trainer.done)
    loader = DataLoader(batches, None, num_workers=1, prefetch_factor=48, multiprocessing_context="spawn")
    for step, batch in zip(range(trainer.done, steps), loader, strict=False):
        with quickest_precision():
            blocks = network(as_values(batch.planes, UNIT), OnTensors(LEAK * max(1 - step / (LEAKY_SHARE * steps), 0)))
        parts_of_loss = losses(by_pixel(blocks.float()), batch)
        trainer.learn(parts_of_loss.sum())
        totals += parts_of_loss.detach()
        if trainer.done % SAVE_EVERY == 0 or trainer.done == steps:
            trainer.save()
            means = " ".join(f"{each / SAVE_EVERY:.4f}" for each in totals.tolist())
            print(f"step {trainer.done} of {steps}: losses {means}, {time.monotonic() - started:.0f} s", flush=True)
            totals.zero_()
    return network.eval()

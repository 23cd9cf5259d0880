"""Moves a network's weights down their loss, and keeps a checkpoint to resume from."""

from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn

from scripts.training.muon import Muon


class Pace(NamedTuple):
    muon_rate: float
    adam_rate: float
    weight_decay: float
    warm_up: int
    """The rates rise over this many steps, then fall in a straight line."""
    largest_gradient: float


class Trainer:
    """Muon takes the inner layers' weights, and Adam the biases and the last layer, `network.out`."""

    def __init__(self, network: nn.Module, pace: Pace, steps: int, checkpoint: Path) -> None:
        self._network, self._pace, self._steps, self._checkpoint = network, pace, steps, checkpoint
        inner = [each for each in network.parameters() if each.ndim > 1 and each is not network.out.weight]
        rest = [each for each in network.parameters() if all(each is not other for other in inner)]
        self._optimisers = (
            Muon(inner, pace.muon_rate, pace.weight_decay),
            torch.optim.Adam(rest, pace.adam_rate, (0.9, 0.99)),
        )
        self.done = 0
        if checkpoint.exists():
            self.done, states = torch.load(checkpoint)
            for part, state in zip((network, *self._optimisers), states, strict=True):
                part.load_state_dict(state)

    def learn(self, loss: Tensor) -> None:
        pace = self._pace
        share = min((self.done + 1) / pace.warm_up, 1 - self.done / self._steps)
        self._network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self._network.parameters(), pace.largest_gradient)
        for optimiser, rate in zip(self._optimisers, (pace.muon_rate, pace.adam_rate), strict=True):
            optimiser.param_groups[0]["lr"] = share * rate
            optimiser.step()
        self.done += 1

    def save(self) -> None:
        unfinished = self._checkpoint.with_suffix(".new")
        torch.save((self.done, [part.state_dict() for part in (self._network, *self._optimisers)]), unfinished)
        unfinished.replace(self._checkpoint)


def quickest_precision() -> torch.autocast:
    """bfloat16 is a third faster where the processor has the instructions, and far slower where it has not."""
    return torch.autocast("cpu", torch.bfloat16, enabled=bool(torch.cpu.get_capabilities().get("avx512_bf16")))

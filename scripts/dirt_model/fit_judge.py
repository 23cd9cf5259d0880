"""Trains the judge: a small perceptron that gives the odds that repairing a spot mends the picture."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from reelmend.core.steps.dirt.auto.judging.evidence import ODDS_UNIT
from scripts.dirt_model.cases import Outcome
from scripts.dirt_model.examples import VISIBLE

WIDTH, MEMBERS = 48, 6
STEPS, BATCH = 5000, 512
WHOLE_PICTURE = 12
"""The last clues are alike for all of a scene's spots. They get more noise, or it would be learnt by heart."""
BUSY_FRAME = 60
"""The spots of a frame with more than this count for less, or the few worst frames would decide everything."""


class Judge(nn.Module):
    """Corrects the network's own odds by the mean of a few perceptrons, which is steadier than any one."""

    def __init__(self, evidence: Tensor) -> None:
        super().__init__()
        for name, value in ("mean", evidence.mean(0)), ("spread", evidence.std(0) + 0.05):
            self.register_buffer(name, value)
        sizes = evidence.shape[1], WIDTH, WIDTH, 1
        shapes = list(pairwise(sizes))
        self.weights = nn.ParameterList(torch.randn(MEMBERS, a, b) / a**0.5 for a, b in shapes)
        self.biases = nn.ParameterList(torch.zeros(MEMBERS, 1, b) for _, b in shapes)

    def members(self, evidence: Tensor) -> Tensor:
        hidden = ((evidence - self.mean) / self.spread).clamp(-5, 5)
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            hidden = (functional.silu(hidden) if layer else hidden) @ weight + bias
        return hidden + ODDS_UNIT * evidence[..., :1]

    def forward(self, evidence: Tensor) -> Tensor:
        return self.members(evidence).mean(0)


def fit(outcomes: list[Outcome], seed: int) -> Judge:
    torch.manual_seed(seed)
    evidence = torch.from_numpy(np.concatenate([each.evidence for each in outcomes]))
    good, bad = torch.from_numpy(np.concatenate([_weights(each) for each in outcomes], axis=1))
    judge, chances = Judge(evidence), (good + bad).double().cumsum(0)
    blur = judge.spread * torch.where(torch.arange(evidence.shape[1]) < evidence.shape[1] - WHOLE_PICTURE, 0.06, 0.5)
    optimiser = torch.optim.AdamW(judge.parameters(), 0.004, weight_decay=0.3)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.004, total_steps=STEPS, pct_start=0.1)
    for _ in range(STEPS):
        at = torch.searchsorted(chances, chances[-1] * torch.rand(MEMBERS, BATCH, dtype=torch.float64))
        odds = judge.members(evidence[at] + blur * torch.randn(*at.shape, evidence.shape[1]))[..., 0]
        optimiser.zero_grad()
        functional.binary_cross_entropy_with_logits(odds, good[at] / (good[at] + bad[at])).backward()
        optimiser.step()
        schedule.step()
    return judge.eval()


def _weights(outcome: Outcome) -> np.ndarray:
    """How much each spot speaks for repairing and against it. What is too faint to see still counts a little."""
    faint = 0.05 / VISIBLE**2
    good = outcome.mended.clip(0) + faint * outcome.better
    bad = outcome.harmed + (-outcome.mended).clip(0) + faint * outcome.worse
    crowd = min(1, BUSY_FRAME / ((outcome.stake > 1).sum() + 1)) ** 0.5
    return np.float32([good, bad]) * np.float32(crowd) / np.sqrt(good + bad + 3)

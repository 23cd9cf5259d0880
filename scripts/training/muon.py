"""Jordan's Muon optimiser. PyTorch's own takes no convolutions, and works in bfloat16, which is slow on most CPUs."""

from collections.abc import Iterable

import torch

_NEWTON_SCHULZ = 3.4445, -4.775, 2.0315


class Muon(torch.optim.Optimizer):
    """Steps along the momentum with all its singular values made nearly equal."""

    def __init__(self, weights: Iterable[torch.Tensor], lr: float, decay: float, momentum: float = 0.95) -> None:
        super().__init__(weights, {"lr": lr, "decay": decay, "momentum": momentum})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                average = self.state[weight].setdefault("average", torch.zeros_like(weight))
                average.lerp_(weight.grad, 1 - group["momentum"])
                direction = weight.grad.lerp(average, group["momentum"]).flatten(1)
                # Rectified inputs share a large mean, along which a step would shift every output at once.
                direction = direction - direction.mean(1, keepdim=True)
                weight.mul_(1 - group["lr"] * group["decay"])
                weight.sub_(_orthogonal(direction).view(weight.shape), alpha=group["lr"])


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    # The iteration runs on the small square matrix, and is applied to the wide one once.
    matrix = matrix / (matrix.norm() + 1e-12)
    gram, identity = matrix @ matrix.T, torch.eye(len(matrix))
    total = identity
    a, b, c = _NEWTON_SCHULZ
    for _ in range(5):
        factor = torch.addmm(a * identity + b * gram, gram, gram, alpha=c)
        gram, total = factor @ gram @ factor, factor @ total
    return total @ matrix

"""The line network, as PyTorch trains it."""

from typing import Any

from torch import nn

from reelmend.core.steps.scratches.strands.planes import OUTPUTS, PLANES
from scripts.training.arithmetic import Arithmetic

Pair = tuple[int, int]


def _convolution(given: int, made: int, size: Pair = (3, 3), stride: Pair = (1, 1), gain: float = 1) -> nn.Conv2d:
    padding = (size[0] - stride[0]) // 2, (size[1] - stride[1]) // 2
    layer = nn.Conv2d(given, made, size, stride, padding)
    nn.init.normal_(layer.weight, 0, gain * (1.5 / (given * size[0] * size[1])) ** 0.5)
    nn.init.zeros_(layer.bias)
    return layer


class Network(nn.Module):
    """A U-Net that gives up rows much faster than columns, so that it sees far along a line and finely across it."""

    def __init__(self) -> None:
        super().__init__()
        self.to_fine, self.at_fine = _convolution(PLANES, 32, (2, 4), (2, 2)), _convolution(32, 32, (1, 3), gain=0.7)
        self.to_strips, self.at_strips = _convolution(32, 32, (4, 3), (4, 1)), _convolution(32, 32, gain=0.7)
        self.to_coarse, self.at_coarse = _convolution(32, 48, (2, 4), (2, 2)), _convolution(48, 48, gain=0.7)
        self.to_last, self.at_last = _convolution(48, 64, (2, 2), (2, 2)), _convolution(64, 64, (5, 3), gain=0.7)
        self.from_last, self.up_coarse = _convolution(64, 48, (1, 1), gain=0.5), _convolution(48, 48, gain=0.7)
        self.from_coarse, self.up_strips = _convolution(48, 32, (1, 1), gain=0.5), _convolution(32, 32, (5, 3))
        self.up_fine, self.mixed = _convolution(32, 32), _convolution(32, 32, (1, 1), gain=0.7)
        self.out = _convolution(32, 4 * OUTPUTS, (1, 1), gain=0.05)

    def forward(self, planes: Any, by: Arithmetic) -> Any:
        """(count, 4 · OUTPUTS, rows, columns): each output for 2×2 pixels at once."""
        through = by.convolved

        def refined(layer: nn.Conv2d, features: Any) -> Any:
            return by.added(features, through(layer, features, False))

        fine = refined(self.at_fine, through(self.to_fine, planes))
        strips = refined(self.at_strips, through(self.to_strips, fine))
        coarse = refined(self.at_coarse, through(self.to_coarse, strips))
        last = refined(self.at_last, through(self.to_last, coarse))
        coarse = refined(self.up_coarse, by.added(coarse, by.enlarged(through(self.from_last, last, False)), False))
        strips = through(self.up_strips, by.added(strips, by.enlarged(through(self.from_coarse, coarse, False)), False))
        fine = through(self.up_fine, by.added(fine, by.enlarged(strips, 4, 1), False))
        return through(self.out, refined(self.mixed, fine), False)

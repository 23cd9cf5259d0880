"""The network that decides and repairs each pixel, as PyTorch trains it."""

from typing import Any

from torch import Tensor, nn

from reelmend.core.steps.dirt.auto.finding.outputs import OUTPUTS
from reelmend.core.steps.dirt.auto.finding.planes import PLANES
from scripts.training.arithmetic import Arithmetic


def _convolution(given: int, made: int, side: int = 3, stride: int = 1, gain: float = 1) -> nn.Conv2d:
    layer = nn.Conv2d(given, made, side, stride, (side - stride + 1) // 2)
    nn.init.normal_(layer.weight, 0, gain * (1.5 / (given * side * side)) ** 0.5)
    nn.init.zeros_(layer.bias)
    return layer


class _Residual(nn.Module):
    def __init__(self, width: int, inner: int, side: int) -> None:
        super().__init__()
        self.first, self.second = _convolution(width, inner, side), _convolution(inner, width, side, gain=0.3)

    def forward(self, features: Any, by: Arithmetic) -> Any:
        return by.added(features, by.convolved(self.second, by.convolved(self.first, features), False))


class Network(nn.Module):
    """A U-Net from a half to a sixteenth of the size. Its last layer gives the outputs of 2×2 pixels at once."""

    def __init__(self) -> None:
        super().__init__()
        self.to_half, self.at_half = _convolution(PLANES, 32, 2, 2), _convolution(32, 32, gain=0.7)
        self.to_quarter, self.at_quarter = _convolution(32, 48, 3, 2), _convolution(48, 48)
        self.to_eighth, self.at_eighth = _convolution(48, 64, 2, 2), _Residual(64, 64, 3)
        self.to_last, self.at_last = _convolution(64, 96, 2, 2), _Residual(96, 96, 3)
        self.from_last, self.up_eighth = _convolution(96, 64, 1, gain=0.5), _convolution(64, 64)
        self.from_eighth, self.up_quarter = _convolution(64, 48, 1, gain=0.5), _convolution(48, 32)
        self.up_half, self.out = _Residual(32, 48, 1), _convolution(32, 4 * OUTPUTS, 1, gain=0.2)

    def forward(self, planes: Any, by: Arithmetic) -> Any:
        through = by.convolved
        half = through(self.to_half, planes)
        half = by.added(half, through(self.at_half, half, False))
        quarter = through(self.at_quarter, through(self.to_quarter, half))
        eighth = self.at_eighth(through(self.to_eighth, quarter), by)
        last = self.at_last(through(self.to_last, eighth), by)
        eighth = through(self.up_eighth, by.added(eighth, by.enlarged(through(self.from_last, last, False)), False))
        quarter = through(
            self.up_quarter, by.added(quarter, by.enlarged(through(self.from_eighth, eighth, False)), False)
        )
        return through(self.out, self.up_half(by.added(half, by.enlarged(quarter), False), by), False)


def by_pixel(blocks: Tensor) -> Tensor:
    """From (count, 4 · OUTPUTS, rows, columns) to (count, height, width, OUTPUTS)."""
    count, _, rows, columns = blocks.shape
    split = blocks.permute(0, 2, 3, 1).reshape(count, rows, columns, 2, 2 * OUTPUTS)
    return split.transpose(2, 3).reshape(count, 2 * rows, 2 * columns, OUTPUTS)

"""The network that decides and repairs each pixel, as PyTorch trains it."""

from torch import Tensor, nn
from torch.nn import functional

from reelmend.core.steps.dirt.auto.finding.outputs import OUTPUTS
from reelmend.core.steps.dirt.auto.finding.planes import PLANES

LEAK = 0.1
"""Under plain rectifiers the deep levels fall silent early in training, and stay so."""


def _convolution(given: int, made: int, side: int = 3, stride: int = 1, gain: float = 1) -> nn.Conv2d:
    layer = nn.Conv2d(given, made, side, stride, (side - stride + 1) // 2)
    nn.init.normal_(layer.weight, 0, gain * (1.5 / (given * side * side)) ** 0.5)
    nn.init.zeros_(layer.bias)
    return layer


def _bent(features: Tensor) -> Tensor:
    return functional.leaky_relu_(features, LEAK)


def _doubled(features: Tensor) -> Tensor:
    return functional.interpolate(features, scale_factor=2.0)


class _Residual(nn.Module):
    def __init__(self, width: int, inner: int, side: int) -> None:
        super().__init__()
        self.first, self.second = _convolution(width, inner, side), _convolution(inner, width, side, gain=0.3)

    def forward(self, features: Tensor) -> Tensor:
        return _bent(features + self.second(_bent(self.first(features))))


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

    def forward(self, planes: Tensor) -> Tensor:
        half = _bent(self.to_half(planes))
        half = _bent(half + self.at_half(half))
        quarter = _bent(self.at_quarter(_bent(self.to_quarter(half))))
        eighth = self.at_eighth(_bent(self.to_eighth(quarter)))
        last = self.at_last(_bent(self.to_last(eighth)))
        eighth = _bent(self.up_eighth(eighth + _doubled(self.from_last(last))))
        quarter = _bent(self.up_quarter(quarter + _doubled(self.from_eighth(eighth))))
        return self.out(self.up_half(half + _doubled(quarter)))


def by_pixel(blocks: Tensor) -> Tensor:
    """From (count, 4 · OUTPUTS, rows, columns) to (count, height, width, OUTPUTS)."""
    count, _, rows, columns = blocks.shape
    split = blocks.permute(0, 2, 3, 1).reshape(count, rows, columns, 2, 2 * OUTPUTS)
    return split.transpose(2, 3).reshape(count, 2 * rows, 2 * columns, OUTPUTS)

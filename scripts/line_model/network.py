"""The line network, as PyTorch trains it."""

from torch import Tensor, nn
from torch.nn import functional

from reelmend.core.steps.scratches.strands.planes import OUTPUTS, PLANES

LEAK = 0.1
Pair = tuple[int, int]


def _convolution(given: int, made: int, size: Pair = (3, 3), stride: Pair = (1, 1), gain: float = 1) -> nn.Conv2d:
    padding = (size[0] - stride[0]) // 2, (size[1] - stride[1]) // 2
    layer = nn.Conv2d(given, made, size, stride, padding)
    nn.init.normal_(layer.weight, 0, gain * (1.5 / (given * size[0] * size[1])) ** 0.5)
    nn.init.zeros_(layer.bias)
    return layer


def _bent(features: Tensor) -> Tensor:
    return functional.leaky_relu_(features, LEAK)


def _enlarged(features: Tensor, rows: float, columns: float) -> Tensor:
    return functional.interpolate(features, scale_factor=(rows, columns))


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

    def forward(self, planes: Tensor) -> Tensor:
        """(count, OUTPUTS, rows, columns)."""
        fine = _bent(self.to_fine(planes))
        fine = _bent(fine + self.at_fine(fine))
        strips = _bent(self.to_strips(fine))
        strips = _bent(strips + self.at_strips(strips))
        coarse = _bent(self.to_coarse(strips))
        coarse = _bent(coarse + self.at_coarse(coarse))
        last = _bent(self.to_last(coarse))
        last = _bent(last + self.at_last(last))
        coarse = coarse + _enlarged(self.from_last(last), 2, 2)
        coarse = _bent(coarse + self.up_coarse(coarse))
        strips = _bent(self.up_strips(strips + _enlarged(self.from_coarse(coarse), 2, 2)))
        fine = _bent(self.up_fine(fine + _enlarged(strips, 4, 1)))
        return functional.pixel_shuffle(self.out(_bent(fine + self.mixed(fine))), 2)

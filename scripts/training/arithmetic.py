"""A network names its layers once, and an `Arithmetic` carries them out."""

from typing import Any, Protocol

from torch import Tensor, nn
from torch.nn import functional


class Arithmetic(Protocol):
    """How the layers are carried out: on tensors to train, and as a graph of whole numbers to export."""

    def convolved(self, layer: nn.Conv2d, features: Any, rectified: bool = True) -> Any: ...
    def added(self, first: Any, second: Any, rectified: bool = True) -> Any: ...
    def enlarged(self, features: Any, rows: int = 2, columns: int = 2) -> Any: ...


class OnTensors:
    def __init__(self, leak: float = 0) -> None:
        self._leak = leak

    def convolved(self, layer: nn.Conv2d, features: Tensor, rectified: bool = True) -> Tensor:
        return self._rectified(layer(features)) if rectified else layer(features)

    def added(self, first: Tensor, second: Tensor, rectified: bool = True) -> Tensor:
        return self._rectified(first + second) if rectified else first + second

    def enlarged(self, features: Tensor, rows: int = 2, columns: int = 2) -> Tensor:
        return functional.interpolate(features, scale_factor=(float(rows), float(columns)))

    def _rectified(self, features: Tensor) -> Tensor:
        return functional.leaky_relu_(features, self._leak) if self._leak else functional.relu_(features)

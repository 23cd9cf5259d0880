"""Turns a network into an ONNX graph of 8-bit numbers, which runs at least twice as fast as one of floats."""

from typing import NamedTuple

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

from scripts.training.arithmetic import OnTensors

LARGEST_WEIGHT = 63
"""With AVX2 alone, two products are summed in 16 bits. Seven-bit weights cannot overflow that, so processors agree."""
ZERO = 128
CLIPPED = 2e-6
"""The share of a layer's values on the samples that may lie beyond its range."""


class _Coded(NamedTuple):
    values: Tensor
    """On the samples, unrounded."""
    codes: str
    scale: str
    zero: str
    step: float


class Graph:
    """An `Arithmetic` that writes each layer down, with the range that it has on the samples."""

    def __init__(self, last: nn.Conv2d) -> None:
        """The `last` layer must give its outputs in steps of 1, which are stored from ZERO."""
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []
        self._last, self._exact = last, OnTensors()

    def node(self, kind: str, *given: str, **attributes: object) -> str:
        self.nodes.append(helper.make_node(kind, given, [f"n{len(self.nodes)}"], **attributes))
        return self.nodes[-1].output[0]

    def constant(self, value: np.ndarray | np.generic) -> str:
        self.constants.append(numpy_helper.from_array(np.asarray(value), f"c{len(self.constants)}"))
        return self.constants[-1].name

    def convolved(self, layer: nn.Conv2d, features: _Coded, rectified: bool = True) -> _Coded:
        weights, bias = layer.weight.numpy(), layer.bias.numpy()
        steps = np.maximum(np.abs(weights).max((1, 2, 3)), 1e-3) / np.float32(LARGEST_WEIGHT)
        whole = np.rint(weights / steps[:, None, None, None])
        # The bias makes up for what rounding the weights does to the mean.
        bias = (
            bias + (weights - whole * steps[:, None, None, None]).sum((2, 3)) @ features.values.mean((0, 2, 3)).numpy()
        )
        products = steps * np.float32(features.step)
        given = (
            self._by_channel(whole.astype(np.int8), steps),
            self._by_channel(np.int32(np.rint(bias / products)), products),
        )
        made = self.node("Conv", self._real(features), *given, strides=layer.stride, pads=layer.padding * 2)
        values = self._exact.convolved(layer, features.values, rectified)
        return self._coded(made, values, 1.0, ZERO) if layer is self._last else self._ranged(made, values)

    def added(self, first: _Coded, second: _Coded, rectified: bool = True) -> _Coded:
        made = self.node("Add", self._real(first), self._real(second))
        return self._ranged(made, self._exact.added(first.values, second.values, rectified))

    def enlarged(self, features: _Coded, rows: int = 2, columns: int = 2) -> _Coded:
        # By joining copies, since ONNX Runtime's Resize takes a tenth of the network's time.
        codes = self.node("Transpose", features.codes, perm=(0, 2, 3, 1))
        shape = self.node("Mul", self.node("Shape", codes), self.constant(np.int64([1, rows, columns, 1])))
        for axis, copies in (3, columns), (2, rows):
            codes = self.node("Concat", *[codes] * copies, axis=axis) if copies > 1 else codes
        codes = self.node("Transpose", self.node("Reshape", codes, shape), perm=(0, 3, 1, 2))
        return features._replace(values=self._exact.enlarged(features.values, rows, columns), codes=codes)

    def _real(self, features: _Coded) -> str:
        return self.node("DequantizeLinear", features.codes, features.scale, features.zero)

    def _by_channel(self, whole: np.ndarray, steps: np.ndarray) -> str:
        return self.node(
            "DequantizeLinear", *map(self.constant, (whole, steps, np.zeros(len(steps), whole.dtype))), axis=0
        )

    def _ranged(self, made: str, values: Tensor) -> _Coded:
        """A range that starts at 0 rectifies by itself."""
        low, high = np.quantile(values.numpy(), (CLIPPED, 1 - CLIPPED)).tolist()
        step = (max(high, 1e-3) - min(low, 0)) / 255
        return self._coded(made, values, step, round(-min(low, 0) / step))

    def _coded(self, made: str, values: Tensor, step: float, zero: int) -> _Coded:
        coding = self.constant(np.float32(step)), self.constant(np.uint8(zero))
        return _Coded(values, self.node("QuantizeLinear", made, *coding), *coding, step)


def as_values(planes: Tensor, unit: int) -> Tensor:
    return planes.contiguous(memory_format=torch.channels_last).float().sub_(ZERO).mul_(1 / unit)


@torch.no_grad()
def in_bytes(network: nn.Module, name: str, samples: Tensor, unit: int) -> onnx.ModelProto:
    """It takes planes of bytes, with `unit` steps to 1, and gives the bytes of `network.out` with their channels last.

    `samples` are such planes, of every kind of scene.
    """
    graph, step = Graph(network.out), 1 / unit
    coding = graph.constant(np.float32(step)), graph.constant(np.uint8(ZERO))
    given = _Coded(as_values(samples, unit), "given", *coding, step)
    made = graph.node("Transpose", network(given, graph).codes, perm=(0, 2, 3, 1))
    shapes = {"given": (samples.shape[1], "height", "width"), made: ("rows", "columns", network.out.out_channels)}
    ends = ([helper.make_tensor_value_info(end, onnx.TensorProto.UINT8, ("count", *shapes[end]))] for end in shapes)
    whole = helper.make_graph(graph.nodes, name, *ends, graph.constants)
    return helper.make_model(whole, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)

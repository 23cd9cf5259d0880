"""Turns the trained network into an ONNX graph of 8-bit numbers, which runs about twice as fast as one of floats."""

import copy
from typing import NamedTuple

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

from reelmend.core.steps.dirt.auto.finding import outputs, planes
from scripts.dirt_model.network import Network, OnTensors, as_values

LARGEST_WEIGHT = 63
"""With AVX2 alone, two products are summed in 16 bits. Seven-bit weights cannot overflow that, so processors agree."""
CLIPPED = 2e-6
"""The share of a layer's values on the samples that may lie beyond its range."""


class _Coded(NamedTuple):
    values: Tensor
    """On the samples, unrounded."""
    codes: str
    scale: str
    zero: str
    step: float


class _Graph:
    """An `Arithmetic` that writes each layer down, with the range that it has on the samples."""

    def __init__(self, last: nn.Conv2d) -> None:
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
        return self._coded(made, values, 1.0, outputs.ZERO) if layer is self._last else self._ranged(made, values)

    def added(self, first: _Coded, second: _Coded, rectified: bool = True) -> _Coded:
        made = self.node("Add", self._real(first), self._real(second))
        return self._ranged(made, self._exact.added(first.values, second.values, rectified))

    def doubled(self, features: _Coded) -> _Coded:
        # By joining copies, since ONNX Runtime's Resize takes a tenth of the network's time.
        codes = self.node("Transpose", features.codes, perm=(0, 2, 3, 1))
        shape = self.node("Mul", self.node("Shape", codes), self.constant(np.int64([1, 2, 2, 1])))
        for axis in 3, 2:
            codes = self.node("Concat", codes, codes, axis=axis)
        codes = self.node("Transpose", self.node("Reshape", codes, shape), perm=(0, 3, 1, 2))
        return features._replace(values=self._exact.doubled(features.values), codes=codes)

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


@torch.no_grad()
def quantised(network: Network, samples: Tensor) -> onnx.ModelProto:
    """It takes planes, and gives bytes with their channels last. `samples` are such planes, of every kind of scene."""
    network = copy.deepcopy(network).requires_grad_(False)
    for part in network.out.weight, network.out.bias:
        rows = part.data.view(4, outputs.OUTPUTS, -1)
        rows[:, outputs.SHARES] -= rows[:, outputs.SHARES].mean(1, keepdim=True)  # only their differences count
        rows *= outputs.UNIT
        rows[:, outputs.CORRECTION] *= outputs.CORRECTION_UNIT / outputs.UNIT
    graph, step = _Graph(network.out), 1 / planes.UNIT
    coding = graph.constant(np.float32(step)), graph.constant(np.uint8(planes.ZERO))
    given = _Coded(as_values(samples), "given", *coding, step)
    made = graph.node("Transpose", network(given, graph).codes, perm=(0, 2, 3, 1))
    ends = (
        [helper.make_tensor_value_info(name, onnx.TensorProto.UINT8, ("count", *shape))]
        for name, shape in (
            ("given", (planes.PLANES, "height", "width")),
            (made, ("rows", "columns", 4 * outputs.OUTPUTS)),
        )
    )
    whole = helper.make_graph(graph.nodes, "dirt", *ends, graph.constants)
    return helper.make_model(whole, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)

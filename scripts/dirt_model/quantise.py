"""The dirt network in 8-bit numbers."""

import copy

import onnx
import torch
from torch import Tensor

from reelmend.core.steps.dirt.auto.finding import outputs, planes
from scripts.dirt_model.network import Network
from scripts.training.whole_numbers import in_bytes


@torch.no_grad()
def quantised(network: Network, samples: Tensor) -> onnx.ModelProto:
    network = copy.deepcopy(network).requires_grad_(False)
    for part in network.out.weight, network.out.bias:
        rows = part.data.view(4, outputs.OUTPUTS, -1)
        rows[:, outputs.SHARES] -= rows[:, outputs.SHARES].mean(1, keepdim=True)  # only their differences count
        rows *= outputs.UNIT
        rows[:, outputs.CORRECTION] *= outputs.CORRECTION_UNIT / outputs.UNIT
    return in_bytes(network, "dirt", samples, planes.UNIT)

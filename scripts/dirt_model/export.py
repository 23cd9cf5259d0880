"""Writes a trained model as an ONNX file that takes and gives arrays with their channels last."""

import io
import warnings
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn

from reelmend.core.steps.dirt.auto.finding.planes import PLANES


class _ChannelsLast(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, planes: Tensor) -> Tensor:
        return self.network(planes.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)


def write_network(network: nn.Module, folder: Path) -> None:
    free = {0: "count", 1: "height", 2: "width"}
    _write(_ChannelsLast(network), torch.zeros(1, 32, 32, PLANES), free, folder / "dirt-network.onnx")


def write_judge(judge: nn.Module, width: int, folder: Path) -> None:
    _write(judge, torch.zeros(2, width), {0: "count"}, folder / "dirt-judge.onnx")


def _write(module: nn.Module, example: Tensor, free_axes: dict[int, str], path: Path) -> None:
    stream = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # the newer exporter would write source paths into the file
        names = {"input_names": ["given"], "dynamic_axes": {"given": free_axes}}
        torch.onnx.export(module.eval(), (example,), stream, opset_version=17, dynamo=False, **names)
    onnx.checker.check_model(stream.getvalue())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(stream.getvalue())

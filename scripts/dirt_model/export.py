"""Writes the trained models as ONNX files."""

import io
import warnings
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn

from scripts.dirt_model.network import Network
from scripts.dirt_model.quantise import quantised


def write_network(network: Network, samples: Tensor, folder: Path) -> None:
    _write(quantised(network, samples).SerializeToString(), folder / "dirt-network.onnx")


def write_judge(judge: nn.Module, width: int, folder: Path) -> None:
    stream = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # the newer exporter would write source paths into the file
        names = {"input_names": ["given"], "dynamic_axes": {"given": {0: "count"}}}
        torch.onnx.export(judge.eval(), (torch.zeros(2, width),), stream, opset_version=17, dynamo=False, **names)
    _write(stream.getvalue(), folder / "dirt-judge.onnx")


def _write(model: bytes, path: Path) -> None:
    onnx.checker.check_model(model)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(model)

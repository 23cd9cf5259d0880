"""There is no GPU to test on, so one is played by the processor behind ONNX Runtime's own interface."""

import functools
import json
import os
import threading
from types import SimpleNamespace

import numpy as np
import onnxruntime
import pytest

from reelmend.app.cli import run
from reelmend.core.base import networks
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.parallel import in_order
from support.scans import read_scan, write_scan

CUDA, DIRECTML, COREML, CPU = (f"{name}ExecutionProvider" for name in ("CUDA", "Dml", "CoreML", "CPU"))
MODEL = "line-network"
Session = onnxruntime.InferenceSession


@pytest.fixture(autouse=True)
def nothing_chosen_yet(monkeypatch):
    monkeypatch.delenv(networks.DEVICE_VARIABLE, raising=False)
    monkeypatch.setattr(networks, "_runner", functools.cache(networks.Runner))


@pytest.fixture(scope="module")
def given():
    planes = networks._loaded(MODEL, None).get_inputs()[0].shape[1]
    return np.random.default_rng(0).integers(256, size=(1, planes, 64, 64), dtype=np.uint8)


@pytest.fixture
def gpu(monkeypatch):
    gpu = SimpleNamespace(installed=[CUDA], loads=True, runs_left=10**9, calls=[], busy=threading.Lock(), shared=False)

    class Played(Session):
        def __init__(self, model, options, providers, **more):
            super().__init__(model, options, [CPU])
            self.first = providers[0] if providers[0] == CPU else providers[0][0]
            if self.first != CPU and not gpu.loads:
                raise RuntimeError("no driver")

        def get_providers(self):
            return [self.first, CPU]

        def run(self, *arguments):
            if self.first != CPU and len(gpu.calls) >= gpu.runs_left:
                raise RuntimeError("out of\nmemory")
            gpu.calls.append(self.first)
            gpu.shared |= gpu.busy.locked()
            with gpu.busy:
                return super().run(*arguments)

    monkeypatch.setattr(onnxruntime, "InferenceSession", Played)
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [*gpu.installed, CPU])
    return gpu


@pytest.mark.parametrize(
    ("asked", "installed", "provider", "used"),
    [
        ("", [CUDA], CPU, "cpu"),
        ("cpu", [CUDA], CPU, "cpu"),
        ("gpu", [DIRECTML, CUDA], CUDA, "cuda"),
        ("GPU", [COREML], COREML, "coreml"),
        ("directml", [CUDA, DIRECTML], DIRECTML, "directml"),
        ("cuda", [DIRECTML], CPU, "cpu"),
        ("gpu", [], CPU, "cpu"),
    ],
)
def test_a_gpu_is_used_where_it_is_installed_and_asked_for(given, gpu, monkeypatch, asked, installed, provider, used):
    monkeypatch.setenv(networks.DEVICE_VARIABLE, asked)
    gpu.installed = installed
    networks.run(MODEL, given)
    assert gpu.calls == [provider] and networks.runner().used == used
    assert bool(networks.runner().problem) == (provider == CPU and asked not in ("", "cpu"))


@pytest.mark.parametrize(
    ("fault", "used", "cause"),
    [({"loads": False}, "cpu", "no driver"), ({"runs_left": 1}, "cuda, then cpu", "out of memory")],
)
def test_the_processor_takes_over_from_a_gpu_that_fails(given, gpu, fault, used, cause):
    vars(gpu).update(fault)
    runner = networks.Runner("cuda")
    results = [runner.run(MODEL, given) for _ in range(3)]
    assert all(np.array_equal(each, networks.run(MODEL, given)) for each in results)
    assert runner.used == used and cause in runner.problem


@pytest.mark.filterwarnings("ignore:Specified provider")
@pytest.mark.skipif(CUDA in onnxruntime.get_available_providers(), reason="CUDA may really work here")
def test_it_is_noticed_when_the_real_runtime_quietly_drops_a_provider(given, monkeypatch, capsys):
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [CUDA, CPU])
    runner = networks.Runner("gpu")
    assert np.array_equal(runner.run(MODEL, given), networks.run(MODEL, given))
    assert runner.used == "cpu" and "cuda device failed" in runner.problem and not capsys.readouterr().out


def test_directml_gets_one_call_at_a_time(given, gpu):
    gpu.installed = [DIRECTML]
    runner = networks.Runner("gpu")
    list(in_order(lambda _: runner.run(MODEL, given), range(40), 4))
    assert gpu.calls == [DIRECTML] * 40 and not gpu.shared


def test_an_unknown_device_is_refused_by_name(given, monkeypatch):
    monkeypatch.setenv(networks.DEVICE_VARIABLE, "abacus")
    with pytest.raises(ReelmendError, match=r"REELMEND_DEVICE .* not 'abacus'"):
        networks.run(MODEL, given)


def test_the_command_and_its_report_say_which_device_was_used(gpu, tmp_path, capsys):
    scan, frames = str(write_scan(tmp_path / "scan")), {}
    for device, used in ("gpu", "cuda"), ("coreml", "cpu"):
        output = tmp_path / device
        assert run(["restore", scan, str(output), "--steps", "dirt", "--frames", "103", "--device", device]) == 0
        said = capsys.readouterr().err
        assert f"Device used: {used}." in said and ("no coreml support" in said) == (used == "cpu")
        assert json.loads((tmp_path / f"{device}.report.json").read_text())["device"] == used
        [frames[device]] = read_scan(output).values()
    assert np.array_equal(*frames.values()) and networks.DEVICE_VARIABLE not in os.environ
    assert run(["restore", scan, str(tmp_path / "far"), "--device", "gpu", "--scheduler", "127.0.0.1:1"]) == 1
    assert "where each worker starts" in capsys.readouterr().err

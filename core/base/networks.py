"""Runs the learned models in resources/models with ONNX Runtime, on the device that was asked for."""

import contextlib
import functools
import logging
import os
import threading
from importlib import resources
from typing import Any

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError

DEVICE_VARIABLE = "REELMEND_DEVICE"
"""The choice is in the environment, so that it reaches child processes, and each farm worker can have its own."""
_GPUS = {
    # TF32 would round the inputs, and a search for the best convolution would be repeated for every size of window.
    "cuda": ("CUDAExecutionProvider", {"use_tf32": "0", "cudnn_conv_algo_search": "HEURISTIC"}),
    "directml": ("DmlExecutionProvider", {}),
    "coreml": ("CoreMLExecutionProvider", {"ModelFormat": "MLProgram"}),
}
DEVICES = ("cpu", "gpu", *_GPUS)
"""`gpu` is the first of the others that ONNX Runtime has."""


def run(name: str, given: Array) -> Array:
    return runner().run(name, given)


def runner() -> "Runner":
    with _LOADING:
        return _runner(os.environ.get(DEVICE_VARIABLE, "").strip().lower() or "cpu")


def installed_gpus() -> list[str]:
    """Those that this build of ONNX Runtime can drive. Whether one is plugged in shows only when it is tried."""
    import onnxruntime  # slow to import

    return [name for name, (provider, _) in _GPUS.items() if provider in onnxruntime.get_available_providers()]


class Runner:
    """Runs on a GPU if one was asked for, and on the processor from the moment that fails."""

    def __init__(self, asked: str) -> None:
        if asked not in DEVICES:
            raise ReelmendError(f"{DEVICE_VARIABLE} must be one of {', '.join(DEVICES)}, not {asked!r}.")
        self.asked = asked
        self.problem: str | None = None
        """A sentence on why the processor took over, if it did."""
        self._gpu = None if asked == "cpu" else next((gpu for gpu in installed_gpus() if asked in ("gpu", gpu)), None)
        self._gpu_ran = False
        self._sessions: dict[tuple[str, str | None], Any] = {}
        self._turn = threading.Lock() if self._gpu == "directml" else contextlib.nullcontext()  # it is not thread-safe
        if asked != "cpu" and not self._gpu:
            self._fall_back(f"This ONNX Runtime has no {asked} support, so the models run on the processor.")

    @property
    def used(self) -> str:
        """What has run the models so far."""
        return "cpu" if not self._gpu_ran else f"{self._gpu}, then cpu" if self.problem else str(self._gpu)

    def run(self, name: str, given: Array) -> Array:
        if self._gpu and not self.problem:
            try:
                with self._turn:
                    result = self._run_on(self._gpu, name, given)
            except Exception as error:  # its errors have no common class
                cause = " ".join(str(error).split()).rstrip(".")
                self._fall_back(f"The {self._gpu} device failed ({cause}), so the processor took over.")
            else:
                self._gpu_ran = True
                return result
        return self._run_on(None, name, given)

    def _run_on(self, gpu: str | None, name: str, given: Array) -> Array:
        with _LOADING:
            if (name, gpu) not in self._sessions:
                self._sessions[name, gpu] = _loaded(name, gpu)
        result: Array = self._sessions[name, gpu].run(None, {"given": given})[0]
        return result

    def _fall_back(self, problem: str) -> None:
        self.problem = problem
        logging.getLogger(__name__).info("%s", problem)


_LOADING = threading.Lock()
_runner = functools.cache(Runner)


def _loaded(name: str, gpu: str | None) -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Frames already run side by side, and with one thread a sum is always taken in the same order.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every size of window
    model = (resources.files("reelmend.resources") / "models" / f"{name}.onnx").read_bytes()
    if gpu is None:
        return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    options.use_deterministic_compute = True
    # Its own fall-back prints to stdout, and tells us nothing.
    session = onnxruntime.InferenceSession(model, options, [_GPUS[gpu], "CPUExecutionProvider"], enable_fallback=False)
    session.disable_fallback()
    if _GPUS[gpu][0] not in session.get_providers():
        raise RuntimeError("its driver or libraries could not be loaded")
    return session

"""Runs the learned models in resources/models with ONNX Runtime."""

import functools
import threading
from importlib import resources
from typing import Any

from reelmend.core.base.arrays import Array

_LOADING = threading.Lock()


def run(name: str, given: Array) -> Array:
    with _LOADING:
        session = _session(name)
    result: Array = session.run(None, {"given": given})[0]
    return result


@functools.cache
def _session(name: str) -> Any:
    import onnxruntime  # slow to import

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Frames already run side by side, and with one thread a sum is always taken in the same order.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every size of window
    model = (resources.files("reelmend.resources") / "models" / f"{name}.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])

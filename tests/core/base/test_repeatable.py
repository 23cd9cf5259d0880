"""No result may depend on where an array lies in memory, or on what was there before."""

import os
import subprocess
import sys

import numpy as np
import pytest

from reelmend.core.base.arrays import lengths

RENDER = """
import hashlib
from reelmend.core.base.process.allocator import keep_freed_memory
from support.clips import pan, pipeline_of, restored, speck

keep_freed_memory()
frames = pan(6, 75, 109, step=(2, 1))
for index, frame in enumerate(frames):
    speck(frame, 4 + 20 * index, 3 + 13 * index)
pictures = restored(pipeline_of(frames, steps=("dirt", "denoise", "deflicker", "stabilise")))
print(hashlib.sha256(b"".join(picture.tobytes() for picture in pictures)).hexdigest())
"""


@pytest.mark.parametrize("shape", [(97, 131), (30, 40), (1, 7)])
def test_lengths_are_true_and_the_same_at_any_address(shape):
    rng = np.random.default_rng(1)
    vectors = (rng.normal(0, 9, (*shape, 2)) * (rng.random((*shape, 1)) > 0.05)).astype(np.float32)
    assert np.allclose(lengths(vectors), np.hypot(vectors[..., 0], vectors[..., 1]), rtol=1e-6)
    results, kept = set(), []
    for offset in range(16):
        moved = np.empty(vectors.size + offset, np.float32)[offset:].reshape(vectors.shape)
        moved[:] = vectors
        kept.append(lengths(moved))  # so that the next result lies elsewhere too
        results.add(kept[-1].tobytes())
    assert len(results) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only glibc fills new memory on request")
def test_frames_are_the_same_whatever_new_memory_holds():
    def rendered(filling):
        environment = os.environ | {"MALLOC_PERTURB_": filling, "PYTHONPATH": os.pathsep.join(sys.path)}
        return subprocess.check_output([sys.executable, "-c", RENDER], env=environment)

    assert rendered("1") == rendered("170")

import subprocess
import sys

KERNELS = """
import sys
import numpy as np
from reelmend.core.base.arrays import kernel

@kernel
def ramp(count):
    return np.sqrt(np.arange(count) ** 2)

print(ramp(4).sum(), "numba.np.linalg" in sys.modules, ramp(4.0).sum() if sys.argv[1:] else "")
"""


def test_a_compiled_kernel_loads_without_the_compiler_which_still_comes_when_needed(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)

    def said(*arguments):
        command = [sys.executable, "kernels.py", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.split()

    assert said() == ["6.0", "True"]
    assert said("another type") == ["6.0", "False", "6.0"]

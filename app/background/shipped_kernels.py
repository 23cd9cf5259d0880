"""Lets a download use kernels that were compiled on the machine that built it.

numba files a kernel under the exact model of processor, the program's path and a stamp of its source. A download
therefore compiles for a whole class of processors, and keeps its cache in one folder named after the build.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from reelmend.core.base.process.places import folders


def use_shipped(shipped: Path) -> None:
    """Call it before numba is loaded. The shipped folder may be read-only, so the cache starts as a copy of it."""
    try:
        keep_kernels_in(_copied(shipped, folders().user_cache_path / "kernels"))
    except OSError:  # no home to write in. numba unpickles these files, so the place must be ours alone
        keep_kernels_in(_copied(shipped, Path(tempfile.mkdtemp(prefix="reelmend-"))))


def keep_kernels_in(folder: Path) -> None:
    Locator.folder = folder
    os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = f"{__name__}.{Locator.__name__}"
    if "NUMBA_CPU_NAME" not in os.environ and (target := _class_of_processor()):
        os.environ["NUMBA_CPU_NAME"], os.environ["NUMBA_CPU_FEATURES"] = target


def _class_of_processor() -> tuple[str, str] | None:
    """LLVM's name for the class, unless this processor is too old for it.

    The name implies the features. One is given all the same, since Windows drops an empty variable.
    """
    extensions = np.show_config("dicts")["SIMD Extensions"]
    present = {*extensions.get("baseline", ()), *extensions.get("found", ())}
    if "ASIMD" in present:
        return "apple-m1" if sys.platform == "darwin" else "generic", "+neon"
    return ("x86-64-v3", "+avx2") if present & {"X86_V3", "AVX2"} else None


def _copied(shipped: Path, parent: Path) -> Path:
    copy = parent / shipped.name
    if not copy.is_dir():
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=parent) as workshop:
            for file in shipped.glob("*/*"):  # not `copytree`, which would keep the folders read-only
                part = Path(workshop, "copy", file.relative_to(shipped))
                part.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, part)
            try:
                Path(workshop, "copy").rename(copy)
            except OSError:
                if not copy.is_dir():  # else another process was quicker
                    raise
    return copy


class Locator:
    """Tells numba where a function's cache is, by the interface of `numba.core.caching`."""

    folder: ClassVar[Path]

    def __init__(self, function: Any, file: str) -> None:
        self._function, self._py_file = function, file

    @classmethod
    def from_function(cls, function: Any, file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self.folder / self._function.__module__.removeprefix("reelmend.core."))

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return "the build that names the folder"

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)

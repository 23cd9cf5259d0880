"""What a report of a fault needs to say about the computer and the installation. Any part of either may be broken."""

import contextlib
import functools
import importlib
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from reelmend.app.background.compiling import count_compiled
from reelmend.core.base.parallel import usable_cores
from reelmend.core.base.process.child import Child
from reelmend.core.base.process.places import crash_file, log_file
from reelmend.core.base.progress import Progress

LIBRARIES = {
    "av": "av",
    "Jinja2": "jinja2",
    "miniaudio": "miniaudio",
    "numba": "numba",
    "numpy": "numpy",
    "onnxruntime": "onnxruntime",
    "opencv-python-headless": "cv2",
    "OpenImageIO": "OpenImageIO",
    "platformdirs": "platformdirs",
    "psutil": "psutil",
    "pydantic": "pydantic.main",
    "PySide6-Essentials": "PySide6.QtWidgets",
    "pyqtgraph": "pyqtgraph",
    "qtawesome": "qtawesome",
    "rawpy": "rawpy",
    "rich": "rich",
    "simplejpeg": "simplejpeg",
    "typer": "typer",
    "xxhash": "xxhash",
}
"""Each package, and the module that shows whether it loads."""
_DECODERS = ("ffv1", "prores", "h264", "hevc", "mpeg2video", "dvvideo", "dnxhd", "v210", "jpeg2000", "vp9", "av1")


class Finding(NamedTuple):
    topic: str
    text: str
    broken: bool = False

    def __str__(self) -> str:
        return f"{self.topic:<24}{'BROKEN: ' * self.broken}{self.text}"


def diagnostics(display: str | None = None) -> Iterator[Finding]:
    """It names no scan and no project. `display` is the window's own account of its screen."""
    probes: dict[str, Callable[[], str]] = {
        "Reelmend": _reelmend,
        "Python": lambda: f"{platform.python_version()}, file names in {sys.getfilesystemencoding()}",
        "System": lambda: f"{platform.platform()} on {platform.machine()}",
        "Processor": lambda: f"{_processor()}; {usable_cores()} of {os.cpu_count()} cores usable",
        "Memory": _memory,
        **({"Display": lambda: display} if display else {}),
        "Log": lambda: str(log_file()),
        "Crash traces": lambda: str(crash_file()),
        **{name: functools.partial(_library, name) for name in LIBRARIES},
        "Video": _video,
        "Stills": _stills,
        "Devices": _devices,
        "Kernels": _kernels,
    }
    for topic, probe in probes.items():
        try:
            yield Finding(topic, probe())
        except Exception as error:
            yield Finding(topic, " ".join(f"{type(error).__name__}: {error}".split()), broken=True)


def _reelmend() -> str:
    kind = "a download" if getattr(sys, "frozen", False) else "run by Python"
    return f"{metadata.version('reelmend')}, {kind}: {sys.executable}"


def _processor() -> str:
    with contextlib.suppress(OSError, StopIteration, subprocess.SubprocessError):
        if sys.platform == "win32":
            import winreg

            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"HARDWARE\DESCRIPTION\System\CentralProcessor\0") as key:
                return str(winreg.QueryValueEx(key, "ProcessorNameString")[0]).strip()
        elif sys.platform == "darwin":
            return subprocess.check_output(["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
        else:
            lines = Path("/proc/cpuinfo").read_text("utf-8").splitlines()
            return next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return platform.machine()


def _memory() -> str:
    import psutil

    memory = psutil.virtual_memory()
    return f"{memory.total / 2**30:.1f} GiB, of which {memory.available / 2**30:.1f} available"


def _library(name: str) -> str:
    module = importlib.import_module(LIBRARIES[name])
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:  # such as onnxruntime-gpu in place of onnxruntime
        return f"{getattr(module, '__version__', 'unknown')}, from another package"


def _video() -> str:
    import av

    from reelmend.core.media.video.sink import ENCODERS

    def has(codec: str, mode: str) -> bool:
        with contextlib.suppress(ValueError):
            return bool(av.Codec(codec, "w" if mode == "writes" else "r"))
        return False

    wanted = {"reads": _DECODERS, "writes": (*dict.fromkeys(codec for codec, _ in ENCODERS.values()), "aac")}
    lists = (
        f"{mode} " + ", ".join(codec if has(codec, mode) else f"NOT {codec}" for codec in codecs)
        for mode, codecs in wanted.items()
    )
    return "; ".join([f"FFmpeg {av.ffmpeg_version_info}", *lists])


def _stills() -> str:
    import OpenImageIO
    import rawpy

    formats = OpenImageIO.get_string_attribute("input_format_list").replace(",", ", ")
    return f"{formats}; LibRaw {'.'.join(map(str, rawpy.libraw_version))}"


def _devices() -> str:
    from reelmend.core.base import networks

    runner = networks.runner()
    return f"{', '.join(['cpu', *networks.installed_gpus()])}; asked for {runner.asked}. {runner.problem or ''}".strip()


def _kernels() -> str:
    """In a child, which also shows that one can be started."""
    with Child("The check") as child:
        return child.call(_kernels_here, Progress())


def _kernels_here(progress: Progress) -> str:
    from llvmlite import binding  # type: ignore[import-untyped]
    from numba import config

    ready, count = count_compiled(progress)
    host = binding.get_host_cpu_name()
    return f"{ready} of the usual {count} are compiled, for {config.CPU_NAME or host}; this processor is {host}"

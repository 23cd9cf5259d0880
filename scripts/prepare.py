"""Makes the checkout's environment in .venv, with the system libraries that Qt needs. It uses only plain Python."""

import ctypes
import hashlib
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
WINDOWS = sys.platform == "win32"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if WINDOWS else "bin/python")
RECIPE = "pyproject.toml", "constraints.txt"

# Each library that Qt loads, and the Debian package that holds it.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgssapi_krb5.so.2": "libgssapi-krb5-2",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
NOT_ASKING = {"DEBIAN_FRONTEND": "noninteractive"}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: object, **variables: str) -> bool:
    words = [str(word) for word in command]
    return subprocess.run(words, cwd=ROOT, env=os.environ | variables, stdout=sys.stderr).returncode == 0


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_packages(tools: list[str]) -> list[str]:
    if sys.platform != "linux":
        return []
    packages = [package for library, package in QT_LIBRARIES.items() if not loads(library)]
    if not importlib.util.find_spec("ensurepip") and not PYTHON.exists():
        packages.append(f"python3.{sys.version_info.minor}-venv")
    return packages + [tool for tool in tools if not shutil.which(tool)]


def install_packages(packages: list[str]) -> None:
    """Going on without them is worth a try: the command line needs no Qt."""
    names = " ".join(packages)
    if not shutil.which("apt-get"):
        say(f"These system packages (by their Debian names) seem to be missing: {names}")
        return
    as_root: list[str] = []
    if os.geteuid() != 0:
        as_root = ["sudo"]
        can_ask = sys.stdin.isatty() and shutil.which("sudo")
        if not can_ask or input(f"Install {names} with sudo apt-get? [y/N] ").strip().lower() not in ("y", "yes"):
            say(f"Some system packages are missing. To add them, run as root: apt-get install {names}")
            return
    say(f"Installing {names}")
    succeeds(*as_root, "apt-get", "update", "-qq")
    if not succeeds(*as_root, "apt-get", "install", "-qq", "-y", "--no-install-recommends", *packages, **NOT_ASKING):
        say(f"apt-get could not install {names}; going on without them.")


def install_project(extra: str) -> None:
    """Each step leaves a stamp, and is skipped until what it was made from changes."""
    made = stamp("made", os.fsencode(ROOT) + sys.version.encode())
    installed = stamp(f"installed-{extra}", b"".join((ROOT / name).read_bytes() for name in RECIPE))
    if not made.exists() or not PYTHON.exists():
        venv.create(ENVIRONMENT, clear=True, symlinks=not WINDOWS, with_pip=True)
        made.touch()
    if installed.exists() or installed.with_stem("installed-dev").exists():  # which holds every other extra asked for
        return
    say("Installing Reelmend and its libraries into .venv; the first time, this takes a minute or two.")
    # The pins have no wheels for older Macs, or older Linux on ARM, which take the newest wheels that fit them.
    pinned = sys.platform != "darwin" and platform.machine() != "aarch64"
    versions = ["--constraint", "constraints.txt"] if pinned else ["--only-binary", ":all:"]
    wanted = ["--quiet", *versions, "--editable", f".[{extra}]" if extra else "."]
    # uv is much the faster, but only pip knows of any mirror in the user's pip settings.
    with_uv = shutil.which("uv") and succeeds("uv", "pip", "install", "--compile-bytecode", "--python", PYTHON, *wanted)
    if not with_uv and not succeeds(PYTHON, "-m", "pip", "install", "--disable-pip-version-check", *wanted):
        raise SystemExit("The libraries could not be installed; the lines above say why.")
    for old in ENVIRONMENT.glob("installed-*"):
        if old.suffix != installed.suffix:
            old.unlink()
    installed.touch()


def warm_kernels() -> None:
    """A failure here costs only time, since the program compiles whatever it lacks."""
    sources = [*(ROOT / name for name in RECIPE), ROOT / "resources/kernels.json", *sorted(ROOT.glob("core/**/*.py"))]
    warmed = stamp("warmed", b"".join(path.read_bytes() for path in sources))
    if not warmed.exists() and succeeds(PYTHON, "-P", "-m", "reelmend.app.cli", "warm"):
        for old in ENVIRONMENT.glob("warmed.*"):
            old.unlink()
        warmed.touch()


def stamp(step: str, made_from: bytes) -> Path:
    return ENVIRONMENT / f"{step}.{hashlib.sha256(made_from).hexdigest()[:16]}"


def main() -> None:
    extra = sys.argv[1] if len(sys.argv) > 1 else ""
    # FFmpeg is the tests' independent judge of the files we write; those tests skip without it.
    if packages := missing_packages(["ffmpeg"] if extra == "dev" else []):
        install_packages(packages)
    install_project(extra)
    # Where Python is told not to keep bytecode, every start would compile the source again.
    succeeds(PYTHON, "-m", "compileall", "-qq", "app", "core", "resources", "widgets")
    if not extra:  # tests compile what they need as they go
        warm_kernels()


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)

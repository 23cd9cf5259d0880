"""Builds this system's download in dist/, and checks it: python -m scripts.download"""

import hashlib
import importlib.metadata
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from scripts.download import check, icon

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
WORK, DIST = ROOT / "build" / "download", ROOT / "dist"
VERSION = importlib.metadata.version("reelmend")


def python(*arguments: object, **variables: str) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, env=os.environ | variables, check=True)


def stage() -> None:
    """PyInstaller cannot follow an editable install, so it is given the package as it would be installed."""
    shutil.rmtree(WORK / "source", ignore_errors=True)
    for name in "app", "core", "resources", "widgets":
        shutil.copytree(ROOT / name, WORK / "source/reelmend" / name, ignore=shutil.ignore_patterns("__pycache__"))
    (WORK / "source/reelmend/__init__.py").touch()


def compile_kernels() -> None:
    """Into a folder named after all that they depend on, so that no other build's are ever taken for them."""
    digest = hashlib.sha256(f"{sys.version} {platform.machine()} {sys.platform}".encode())
    for name in "numba", "llvmlite", "numpy":
        digest.update(importlib.metadata.version(name).encode())
    for path in sorted((WORK / "source/reelmend/core").rglob("*.py")):
        digest.update(path.read_bytes())
    folder = WORK / "kernels" / digest.hexdigest()[:16]
    for old in set(folder.parent.glob("*")) - {folder}:
        shutil.rmtree(old)
    python("-m", "scripts.download.kernels", folder)


def freeze() -> Path:
    python(
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--log-level=WARN",
        "--workpath",
        WORK,
        "--distpath",
        DIST,
        HERE / "reelmend.spec",
    )
    return DIST / ("Reelmend.app" if sys.platform == "darwin" else "Reelmend")


def pack(program: Path) -> None:
    name = DIST / f"Reelmend-{VERSION}-{platform.system().replace('Darwin', 'macOS')}-{platform.machine()}"
    if sys.platform == "darwin":  # only this keeps a bundle's links and signature
        subprocess.run(["ditto", "-c", "-k", "--keepParent", program, f"{name}.zip"], check=True)
    elif sys.platform == "linux":
        for path in (*(HERE / "linux").iterdir(), WORK / "reelmend.png"):
            shutil.copy(path, program)
        subprocess.run(
            ["tar", "--owner=0", "--group=0", "-czf", f"{name}.tar.gz", "-C", DIST, program.name], check=True
        )
    else:
        shutil.make_archive(str(name), "zip", DIST, program.name)
        if makensis := shutil.which("makensis"):
            subprocess.run([makensis, "-V2", f"-DVERSION={VERSION}", HERE / "windows/installer.nsi"], check=True)
        else:
            print("NSIS is not on the path, so there is a zip file but no installer.")


def main() -> None:
    stage()
    icon.write(WORK)
    compile_kernels()
    program = freeze()
    check.check(program)
    pack(program)
    print(*sorted(DIST.glob("Reelmend-*")), sep="\n")


if __name__ == "__main__":
    main()

"""Gathers the licence texts of all that a download holds, and refuses a library whose origin it does not know."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from scripts.download.packages import needed

TEXTS = Path(__file__).with_name("texts")
"""For what wheels bundle without its licence. NOTICE.txt says which text goes with which library."""
_LICENCE = re.compile(r"licen[cs]e|copying|notice|third.?party", re.IGNORECASE)
_BORROWED = re.compile(r"(av|rawpy)(\.libs|/\.dylibs)/")
_MICROSOFT = re.compile(r"api-ms-win|ucrtbase|vcruntime|msvcp|vcomp|concrt", re.IGNORECASE)


def write(folder: Path, binaries: Iterable[Path]) -> None:
    """`binaries` are the compiled files that were packed, at the places they came from."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(TEXTS, folder)
    packages = {name: each for name, each in needed().items() if name != "reelmend"}
    packages["pyinstaller"] = metadata.distribution("pyinstaller")  # its loader starts the program
    lines = [_package(folder / name, package) for name, package in sorted(packages.items())]
    lines.append(_python(folder / "python"))
    in_wheels = {Path(file.locate()).resolve() for package in packages.values() for file in package.files or ()}
    for path in sorted({each.resolve() for each in binaries}):
        if path not in in_wheels:
            lines.append(f"{path.name}: {_outside_wheels(folder, path)}")
        elif _BORROWED.search(path.as_posix()) and not is_in_notice(path.name):
            raise SystemExit(f"{path} is not in {TEXTS / 'NOTICE.txt'}; add it, and its licence.")
    (folder / "CONTENTS.txt").write_text("\n".join(lines) + "\n", "utf-8")


def is_in_notice(file: str) -> bool:
    name = re.split(r"[-.]", file.removeprefix("lib"))[0]
    return bool(re.search(rf"(?<!\w)(lib)?{re.escape(name)}(?!\w)", (TEXTS / "NOTICE.txt").read_text("utf-8")))


def _package(folder: Path, package: metadata.Distribution) -> str:
    for file in package.files or ():
        if _LICENCE.search(str(file)) and file.suffix not in (".py", ".pyc", ".pyi") and ".." not in file.parts:
            _copy(Path(file.locate()), folder / "-".join(part for part in file.parts[1:] if part != "licenses"))
    if not folder.exists() and not is_in_notice(package.name):
        raise SystemExit(f"{package.name} comes with no licence text; add it to {TEXTS}.")
    return f"{package.name} {package.version}: see {f'{folder.name}/' if folder.exists() else 'NOTICE.txt'}"


def _python(folder: Path) -> str:
    base = Path(sys.base_prefix)
    places = base / "LICENSE.txt", base / "LICENSE_PYTHON.txt", Path(sysconfig.get_path("stdlib"), "LICENSE.txt")
    _copy(next(filter(Path.exists, places)), folder / "LICENSE.txt")
    return f"Python {sys.version.split()[0]}: see python/"


def _outside_wheels(folder: Path, path: Path) -> str:
    base = Path(sys.base_prefix).resolve()
    if _MICROSOFT.match(path.name):
        return "see NOTICE.txt"
    if path.is_relative_to(base):
        for record in base.glob("conda-meta/*.json"):
            package = json.loads(record.read_bytes())
            if package["name"] != "python" and path.relative_to(base).as_posix() in package["files"]:
                texts = Path(package["extracted_package_dir"], "info", "licenses")
                if sys.platform == "win32" and not texts.drive:  # installed from outside Wine
                    texts = "Z:" / texts
                shutil.copytree(texts, folder / "system" / package["name"], dirs_exist_ok=True)
                return f"see system/{package['name']}/"
        return "see python/"
    if shutil.which("dpkg-query"):
        spellings = str(path), str(path).removeprefix("/usr")
        if found := subprocess.run(["dpkg-query", "--search", *spellings], capture_output=True, text=True).stdout:
            name = found.partition(":")[0]
            _copy(Path("/usr/share/doc", name, "copyright"), folder / "system" / name / "copyright")
            shutil.copytree("/usr/share/common-licenses", folder / "system/common-licenses", dirs_exist_ok=True)
            return f"see system/{name}/"
    raise SystemExit(f"The licence of {path} is not known.")


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)

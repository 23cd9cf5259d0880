# PyInstaller's recipe. `python -m scripts.download` prepares what it reads in build/download.
import re
import sys
from importlib import metadata
from pathlib import Path

HERE = Path(SPECPATH)
WORK = HERE.parents[1] / "build" / "download"
SOURCE = WORK / "source"
sys.path.insert(0, str(HERE.parents[1]))

from PyInstaller.building.datastruct import normalize_toc
from PyInstaller.depend.bindepend import binary_dependency_analysis
from PyInstaller.utils.hooks import copy_metadata

from scripts.download import licences, packages

# The C and C++ libraries must be those of the system, as ICU must on Windows. The rest is never used.
LEFT_OUT = re.compile(
    r"(libstdc\+\+|libgcc_s|libmvec)\.so|icuuc\.dll|icudt\d*\.dll|bcryptprimitives\.dll"
    r"|.*/(opengl32sw|opencv_videoio_ffmpeg.*)\.dll|PySide6/(Qt/)?translations/"
    r"|qtawesome/fonts/(?!materialdesignicons6)|cv2/data/.*xml|.*\.dist-info/direct_url\.json"
)

modules = [path.relative_to(SOURCE).with_suffix("") for path in SOURCE.rglob("*.py")]
resources = [path for path in SOURCE.rglob("*") if path.is_file() and path.suffix != ".py"]
found = Analysis(
    [str(HERE / "entry.py")],
    pathex=[str(SOURCE)],
    hookspath=[str(HERE / "hooks")],
    hiddenimports=[".".join(module.parts).removesuffix(".__init__") for module in modules],
    excludes=[*packages.unneeded_modules(), "tkinter", "readline", "curses", "sqlite3", "PySide6.QtNetwork"],
    datas=[
        *((str(path), str(path.parent.relative_to(SOURCE))) for path in resources),
        *(entry for name in packages.needed() for entry in copy_metadata(name)),
        (str(WORK / "kernels"), "kernels"),
    ],
)
# conda keeps the standard library's DLLs in a folder that is on the path only once it is activated.
standard = [entry for entry in found.binaries if Path(entry[1]).parent == Path(sys.base_prefix, "DLLs")]
behind = binary_dependency_analysis(standard, [sys.base_prefix, str(Path(sys.base_prefix, "Library", "bin"))])
binaries, datas = (
    [entry for entry in entries if not LEFT_OUT.match(Path(entry[0]).as_posix())]
    for entries in (normalize_toc([*found.binaries, *behind]), found.datas)
)
licences.write(WORK / "licences", [Path(source) for _, source, kind in binaries if kind != "SYMLINK"])
datas += Tree(str(WORK / "licences"), "licences")

archive, icon = PYZ(found.pure), str(WORK / ("reelmend.icns" if sys.platform == "darwin" else "reelmend.ico"))


def program(name, console):
    extra = {} if sys.platform == "linux" else {"icon": icon}
    return EXE(archive, found.scripts, exclude_binaries=True, name=name, console=console, contents_directory="lib", **extra)


# On Windows and macOS a program either has a console or never has one.
programs = [program("reelmend", True)]
if sys.platform != "linux":
    programs.insert(0, program("reelmend-window", False))
folder = COLLECT(*programs, binaries, datas, name="Reelmend")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Reelmend.app",
        icon=icon,
        version=metadata.version("reelmend"),
        bundle_identifier="org.reelmend.Reelmend",
        info_plist={"CFBundleExecutable": "reelmend-window", "LSBackgroundOnly": False, "NSHighResolutionCapable": True},
    )

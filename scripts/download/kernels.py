"""Compiles a download's kernels into a folder, by restoring scans of the usual kinds with the everyday presets."""

import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np

from reelmend.app.background.shipped_kernels import keep_kernels_in

PRESETS = "standard", "full-restoration"


def scans(folder: Path) -> list[Path]:
    """A kernel is compiled for each type of sample: 8 and 16 bits, grey and colour, and video."""
    from reelmend import core
    from reelmend.core.synthetic.demo import write_demo_reel

    demo = write_demo_reel(folder / "demo", small=True)
    for name, channels in ("deep", slice(3)), ("grey", 1):
        (folder / name).mkdir()
        for path in sorted(demo.iterdir())[:8]:
            picture = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR)[..., channels] * np.uint16(257)
            cv2.imencode(".png", picture)[1].tofile(folder / name / path.name)
    with core.new_project(demo, {"dirt.enabled": False, "scratches.enabled": False}) as project:
        project.export(folder / "video.mp4", frames=(1, 8))
    return [demo, folder / "deep", folder / "grey", folder / "video.mp4"]


def main() -> None:
    keep_kernels_in(Path(sys.argv[1]))
    from reelmend.app.background.compiling import usual_parts
    from reelmend.app.cli import run
    from reelmend.core.base.progress import Progress
    from reelmend.core.synthetic.demo import write_demo_reel

    for part in usual_parts():
        part.compile(Progress())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        jobs = [(scan, preset) for scan in scans(folder) for preset in PRESETS]
        jobs.append((write_demo_reel(folder / "capture", small=True, capture=True), "home-movie"))
        for number, (scan, preset) in enumerate(jobs):
            some = [] if number == 0 else ["--frames", "1-3"]
            if run(["restore", str(scan), f"{name}/{number}", "--preset", preset, "--accept-tracks", "all", *some]):
                raise SystemExit(f"{scan.name} could not be restored with {preset}.")


if __name__ == "__main__":
    main()

"""An export, as the window's child process runs it. It loads no Qt."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import cv2

from reelmend.app.background import compiling
from reelmend.core.base.errors import Cancelled
from reelmend.core.base.progress import Progress
from reelmend.core.export.options import ExportOptions, ExportResult
from reelmend.core.project.file import is_project, new_project, open_project, open_reel
from reelmend.core.project.model import Project


class Unopened(NamedTuple):
    """One of several reels. Only the export's own process opens it."""

    path: Path
    settings: Mapping[str, object]
    """For a scan. A project has its own."""


def run_export(project: Project | Unopened, output: Path, options: ExportOptions, progress: Progress) -> ExportResult:
    from reelmend.core.tasks.restore import export  # the window itself never needs it

    def explain_pause(_: compiling.Part) -> None:
        with contextlib.suppress(Cancelled):
            progress.report(compiling.TASK, 0, 0)

    cv2.setNumThreads(1)  # each core has a frame of its own
    compiling.when_compiling(explain_pause)
    if not isinstance(project, Unopened):
        reel = open_reel(project)
    elif is_project(project.path):
        project, reel = open_project(project.path, progress=progress)
    else:
        project, reel = new_project(project.path, project.settings, progress)
    with reel.source:
        return export(reel, project, output, options, progress)

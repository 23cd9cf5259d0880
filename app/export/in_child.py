"""An export, as the window's child process runs it. It loads no Qt."""

import contextlib
from pathlib import Path

import cv2

from reelmend.app.background import compiling
from reelmend.app.background.allocator import keep_freed_memory
from reelmend.core.base.errors import Cancelled
from reelmend.core.base.progress import Progress
from reelmend.core.export.options import ExportOptions, ExportResult
from reelmend.core.project.file import open_reel
from reelmend.core.project.model import Project


def run_export(project: Project, output: Path, options: ExportOptions, progress: Progress) -> ExportResult:
    from reelmend.core.tasks.restore import export  # the window itself never needs it

    def explain_pause(_: compiling.Part) -> None:
        with contextlib.suppress(Cancelled):
            progress.report(compiling.TASK, 0, 0)

    keep_freed_memory()
    cv2.setNumThreads(1)  # each core has a frame of its own
    compiling.when_compiling(explain_pause)
    reel = open_reel(project)
    with reel.source:
        return export(reel, project, output, options, progress)

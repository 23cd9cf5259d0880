"""Restores a reel into a sequence or a video."""

import dataclasses
from pathlib import Path

import cv2

from reelmend.core.media.convert import converted
from reelmend.core.parallel import in_order, usable_cores
from reelmend.core.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.options import ExportOptions, ExportResult
from reelmend.core.render.pipeline import Pipeline

__all__ = ["ExportOptions", "ExportResult", "export"]


def export(
    reel: Reel, project: Project, output: Path, options: ExportOptions | None = None, progress: Progress | None = None
) -> ExportResult:
    options, progress, output = options or ExportOptions(), progress or Progress(), Path(output)
    frames = options.frames or range(len(reel))
    pipeline = Pipeline(reel, project, progress)
    pipeline.reserve(options.jobs or usable_cores())
    for folder in filter(None, (output, options.masks)):
        folder.mkdir(parents=True, exist_ok=True)
    names = getattr(reel.source, "names", None)

    def write(index: int) -> None:
        rendered = pipeline.render(index, keep=False)
        frame = rendered.restored.frame
        if frame.chroma is not None:
            frame = converted(frame, dataclasses.replace(frame.layout, model="rgb", full_range=True, bits=8))
        name = Path(names[index] if names else f"{index:06}.png")
        name = name if name.suffix.startswith(".tif") else name.with_suffix(".png")
        cv2.imwrite(str(output / name), frame.samples[..., ::-1])
        if options.masks:
            cv2.imwrite(str(options.masks / name.with_suffix(".png")), rendered.mask().astype("uint8") * 255)

    for done, _ in enumerate(in_order(write, frames, options.jobs), 1):
        progress.report("Restoring", done, len(frames))
    return ExportResult(output=output, frames=len(frames))

"""Where a worker finds an export's folders. A link may lead elsewhere on its machine, or exist only on ours."""

import contextlib
import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

from reelmend.core.export.job import Job

Spellings: TypeAlias = tuple[Path, ...]
"""Paths to one place. A worker must see one of them, and takes the first that it sees."""


@dataclass(frozen=True)
class Places:
    work_folders: Spellings
    """The output lies beside it. Only this run has one, so it tells the shared disk from a folder of the same name."""
    folders: Spellings
    masks: Spellings

    @classmethod
    def of(cls, job: Job) -> Self:
        typed = dataclasses.replace(job, output=_as_typed(job.output_as_typed).with_name(job.output.name))
        jobs = [typed, job] if os.path.realpath(typed.output) == os.path.realpath(job.output) else [job]
        masks = (_as_typed(job.options.masks), job.masks) if job.options.masks and job.masks else ()
        return cls(tuple(each.work_folder for each in jobs), tuple(each.folder for each in jobs), masks)

    @property
    def needed(self) -> list[Spellings]:
        return [each for each in (self.work_folders, self.folders, self.masks) if each]

    def as_seen_here(self, job: Job) -> Job:
        output = _first_seen(self.work_folders).with_name(job.output.name)
        here = dataclasses.replace(job, output=output, masks=_first_seen(self.masks) if self.masks else None)
        moved = {job.work_folder: here.work_folder, job.folder: here.folder}
        if job.masks and here.masks:
            moved[job.masks] = here.masks
        return dataclasses.replace(
            here, workshops=tuple((moved[folder], moved[shop]) for folder, shop in job.workshops)
        )


def _as_typed(path: Path) -> Path:
    """Absolute, with its links. The shell remembers those that led to the working folder."""
    with contextlib.suppress(OSError):
        if (folder := Path(os.environ.get("PWD", ""))).is_absolute() and folder.samefile(Path.cwd()):
            return folder / path
    return path.absolute()


def _first_seen(paths: Spellings) -> Path:
    return next(filter(os.path.lexists, paths), paths[0])

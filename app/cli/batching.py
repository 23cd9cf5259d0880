"""`reelmend batch`: several reels, one after another, with the same flags."""

import glob
import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from reelmend.app.cli.terminal import counted, say
from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.export.options import ExportResult
from reelmend.core.media.atomic import cause_of
from reelmend.core.tasks.batch import outputs_for


def restore_all(
    sources: Sequence[Path], folder: Path, format: str | None, restore: Callable[[Path, Path], ExportResult]
) -> bool:
    """Returns whether every reel was restored. Only an interruption stops it."""
    sources = [each for source in sources for each in _expanded(source)]
    results: list[ExportResult] = []
    failures: list[str] = []
    for number, (source, output) in enumerate(zip(sources, outputs_for(sources, folder, format), strict=True), 1):
        say(f"Reel {number} of {len(sources)}: {source}")
        try:
            results.append(restore(source, output))
        except Cancelled:
            raise
        except Exception as error:  # a night's work must not end at one reel, even through a fault of ours
            say(problem := _explained(error))
            failures.append(f"Failed: {source}. {problem}")
    frames, repairs = sum(each.frames for each in results), sum(each.repairs for each in results)
    say(
        f"Restored {len(results)} of {counted(len(sources), 'reel')} into {folder}: "
        f"{counted(frames, 'frame')}, {counted(repairs, 'repair')}."
    )
    if pending := sum(each.pending_tracks for each in results):
        say(f"Left for review, and not repaired: {counted(pending, 'line track')}.")
    for failure in failures:
        say(failure)
    return not failures


def _explained(error: Exception) -> str:
    if isinstance(error, ReelmendError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} could not be used: {cause_of(error)}."
    if isinstance(error, MemoryError):
        return "There is not enough memory; fewer --jobs need less."
    logging.getLogger(__name__).error("Unexpected error", exc_info=error)
    return f"Something went wrong inside Reelmend ({type(error).__name__}: {error})."


def _expanded(source: Path) -> list[Path]:
    """The shells of Windows hand `scans\\*` on as it was typed."""
    pattern = str(source).replace("[", "[[]")
    found = [] if os.path.lexists(source) else sorted(glob.glob(pattern))  # noqa: PTH207  (it may be absolute)
    return list(map(Path, found)) or [source]

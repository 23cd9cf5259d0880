"""Turns a command line into a project, runs the export, and says how it went."""

import re
import time
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from reelmend.app.cli.terminal import counted, say, working
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.settings import Value
from reelmend.core.export.options import ExportOptions, ExportResult
from reelmend.core.media.numbering import indexes_between
from reelmend.core.media.source import Source, listed
from reelmend.core.project.file import SourceChanged, SourceLost, is_project, new_project, open_project
from reelmend.core.project.model import Project
from reelmend.core.project.presets import Preset, find_preset
from reelmend.core.reel import Reel
from reelmend.core.steps.catalogue import SECTIONS, checked, step_switches
from reelmend.core.tasks.restore import export

_RANGE = re.compile(r"(\d{1,18})?\s*(?:(-|–|:|\.\.)\s*(\d{1,18})?)?")


def asked_for(
    assignments: list[str] | None, preset_name: str | None, steps: str | None, cadence: str | None
) -> tuple[Preset | None, dict[str, Value], dict[str, Value]]:
    """The preset, every value that the flags set, and those of them that came from `--set`."""
    preset = None if preset_name is None else find_preset(preset_name)
    switches = {} if steps is None else step_switches(re.split(r"[,\s]+", steps))
    assigned = checked(dict(map(_assignment, assignments or ())))
    return preset, switches | ({"source.cadence": cadence} if cadence else {}) | assigned, assigned


def prepared(
    path: Path,
    moved: Path | None,
    assignments: list[str] | None,
    preset_name: str | None = None,
    steps: str | None = None,
    cadence: str | None = None,
) -> tuple[Project, Reel]:
    """The project with the preset, then the steps, then each setting applied; the last two hold in every shot."""
    preset, values, assigned = asked_for(assignments, preset_name, steps, cadence)
    if is_project(path):
        try:
            with working() as progress:
                project, reel = open_project(path, moved, values, progress)
                progress.check()
        except SourceChanged as error:
            raise ReelmendError(f"{str(error).rstrip('.')}; to use it all the same, relink it in the window.") from None
        except SourceLost as error:
            raise ReelmendError(f"{str(error).rstrip('.')}; say where it is with --source.") from None
        project = preset.applied(project) if preset else project
        project = project.with_settings(values).without_overrides(tuple(values), range(len(reel)))
    elif moved:
        raise ReelmendError(f"--source is for a project whose source has moved, and {path} is not a project.")
    else:
        with working() as progress:
            project, reel = new_project(path, (preset.settings if preset else {}) | values, progress)
            progress.check()
    for sentence in _idle_settings(project, assigned):
        say(sentence)
    return project, reel


def frames_in(source: Source, text: str | None) -> range | None:
    if text is None:
        return None
    match = _RANGE.fullmatch(text.strip())
    if not match or not (match[1] or match[3]):
        raise ReelmendError(f"--frames takes frame numbers such as 100-250, not {text!r}.")
    first, last = (int(number) if number else None for number in (match[1], match[3]))
    return indexes_between(source, first, last if match[2] else first)


def with_rebuilt(project: Project, source: Source, lists: list[str] | None) -> Project:
    """Adds the frames of `--rebuild` to those that the project rebuilds."""
    for part in filter(str.strip, ",".join(lists or ()).split(",")):
        match = _RANGE.fullmatch(part.strip())
        if not match or not match[1] or (match[2] and not match[3]):
            raise ReelmendError(f"--rebuild takes frame numbers such as 125,300-301, not {part.strip()!r}.")
        frames = indexes_between(source, int(match[1]), int(match[3] or match[1]))
        try:
            project = project.with_rebuilt(frames)
        except ReelmendError as error:
            raise ReelmendError(f"--rebuild {part.strip()}: {str(error)[0].lower()}{str(error)[1:]}") from None
    return project


def rate_in(text: str | None) -> float | None:
    try:
        return None if text is None else float(Fraction(text))
    except (ValueError, ZeroDivisionError, OverflowError):
        raise ReelmendError(f"--rate takes frames a second, such as 24 or 30000/1001, not {text!r}.") from None


def restore(reel: Reel, project: Project, output: Path, options: ExportOptions) -> ExportResult:
    for warning in reel.source.info.warnings:
        say(warning)
    start = time.monotonic()
    with working() as progress:
        result = export(reel, project, output, options, progress)
    for warning in result.warnings:
        if warning not in reel.source.info.warnings:
            say(warning)
    resumed = f" ({result.resumed:,} kept from an earlier run)" if result.resumed else ""
    say(
        f"Wrote {counted(result.frames, 'frame')}{resumed} to {result.output} in {time.monotonic() - start:.1f} s: "
        f"{counted(result.repairs, 'repair')}, {result.changed_share:.2%} of the picture changed."
    )
    if rebuilt := [index for index in project.edits.rebuilt if index in (options.frames or range(len(reel)))]:
        say(f"Rebuilt from their neighbours, and so never photographed: {listed(reel.source.numbers, rebuilt)}.")
    if result.pending_tracks:
        say(
            f"Left for review, and not repaired: {counted(result.pending_tracks, 'line track')}. "
            "Review in the window, or use --accept-tracks."
        )
    if result.report:
        say(f"Report: {result.report}")
    return result


def _assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise ReelmendError(f"--set takes KEY=VALUE, such as dirt.K=50, not {text!r}.")
    return key.strip(), value


def _idle_settings(project: Project, assigned: dict[str, Value]) -> Iterable[str]:
    """A setting that changes nothing is almost always a slip."""
    for key in assigned:
        section, _, name = key.partition(".")
        scopes = [project.chosen(section, frame) for frame in (None, *(shot.first for shot in project.shots))]
        running = [chosen for chosen in scopes if getattr(chosen.settings, "enabled", True)]
        used = {*SECTIONS[section].roles, *SECTIONS[section].settings.model_fields}
        used.update(*(choice.method.settings.model_fields for chosen in running for _, choice in chosen.choices))
        if name != "enabled" and not running:
            yield f"{key} has no effect, since that step is off; add {section} to --steps."
        elif name not in used:
            yield f"{key} has no effect on the chosen method; `reelmend methods` shows which ones use it."

"""The project file, and the way from a project back to its source."""

import functools
import itertools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import choose
from reelmend.core.media.limits import LARGEST_PROJECT_BYTES
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import Source
from reelmend.core.project.document import Damage, Document, FileFormat, validated
from reelmend.core.project.model import Project, ShotSettings, SourceLink, is_tuning
from reelmend.core.project.paths import folder_of, located, located_settings, server_of, stored, stored_settings
from reelmend.core.project.refit import refitted
from reelmend.core.reel import Reel
from reelmend.core.steps.catalogue import SECTIONS, checked

SUFFIX = ".reelmend"


def _to_version_2(document: Document) -> Document:
    """Version 2 only adds keys, each of which has a default. Its number keeps the first release from misreading it."""
    return document


PROJECT_FORMAT = FileFormat("project", LARGEST_PROJECT_BYTES, (_to_version_2,))


class SourceLost(ReelmendError):
    """The project is whole, but its source is not where it says. `relink` takes it from here."""

    def __init__(self, message: str, project: Project) -> None:
        super().__init__(message)
        self.project = project


class SourceChanged(SourceLost):
    """The source is not the one that the edits were made on."""


def is_project(path: Path) -> bool:
    """By its suffix or, under another name, by its first lines."""
    try:
        if path.suffix.lower() == SUFFIX or not path.is_file():
            return path.suffix.lower() == SUFFIX and not path.is_dir()
        with path.open("rb") as file:
            return f'"{PROJECT_FORMAT.tag}"'.encode() in file.read(256).replace(b"\0", b"")
    except OSError:
        return False


def load_project(path: Path) -> Project:
    """Reads the file and nothing else. Raises `SourceLost` if it names a share on a computer other than its own."""
    folder = folder_of(path)
    project = PROJECT_FORMAT.read(path, functools.partial(_built, folder))
    if server_of(project.source.path) not in (None, server_of(folder)):
        message = f"The source of {path} is on another computer, {project.source.path}, which a project may not contact"
        raise SourceLost(f"{message} unasked.", project)
    return project


def save_project(project: Project, path: Path) -> None:
    """Atomic. A damaged or newer project, or any other file, is never replaced."""
    folder = folder_of(path)
    # Paths stay out of the dump: pydantic cannot write those that are not valid Unicode.
    body = project.model_dump(mode="json", exclude={"source": {"path"}, "settings": True, "shots": True})
    head = {
        "source": {"path": stored(project.source.path, folder)} | body.pop("source"),
        "settings": stored_settings(project.settings, folder),
        "shots": [
            shot.model_dump(exclude={"settings"}) | {"settings": stored_settings(shot.settings, folder)}
            for shot in project.shots
        ],
    }
    PROJECT_FORMAT.write(path, head | body, functools.partial(_built, folder))


def check_saveable(path: Path) -> None:
    """Raises now, before long work, if `save_project` would refuse that place."""
    PROJECT_FORMAT.prepare(path, functools.partial(_built, folder_of(path)))


def new_project(
    path: Path, settings: Mapping[str, object] | None = None, progress: Progress | None = None
) -> tuple[Project, Reel]:
    """Opens a source, under any `source.*` values among the settings, and starts a project with them all."""
    values = checked(settings or {})
    source = open_source(path, choose(SECTIONS["source"], values).settings, progress)
    return Project.new(source).with_settings(values), Reel(source)


def open_project(
    path: Path,
    source: Path | None = None,
    settings: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> tuple[Project, Reel]:
    """Loads a project, adds the settings, and opens its source, or else `source`, which must be just like it."""
    try:
        project = load_project(path)
    except SourceLost as lost:
        if source is None:
            raise
        project = lost.project
    wanted = project.with_settings(settings or {})
    if source is not None:
        return relink(wanted, source, made_under=project, progress=progress)
    return reopen(wanted, project, progress)


def open_reel(project: Project) -> Reel:
    """Raises `SourceLost` if the source has moved, and `SourceChanged` if its size or frames have."""
    return reopen(project)[1]


def reopen(
    project: Project, made_under: Project | None = None, progress: Progress | None = None
) -> tuple[Project, Reel]:
    """As `relink`, to the project's own source."""
    path = project.source.path
    # A pattern such as %06d names no file, so opening is tried before the path is blamed.
    try:
        return relink(project, path, made_under=made_under, progress=progress)
    except SourceLost:
        raise
    except ReelmendError as error:
        message = str(error) if os.path.lexists(path) else f"The project's source is no longer at {path}."
        raise SourceLost(message, project) from None


def relink(
    project: Project,
    path: Path,
    *,
    accept_changes: bool = False,
    made_under: Project | None = None,
    progress: Progress | None = None,
) -> tuple[Project, Reel]:
    """The project on the source at `path`. If that one differs, edits keep their pixels and their place in the reel.

    `made_under` has the source's settings as they were when the edits were made. With another cadence they move.
    """
    source = open_source(path, project.chosen("source").settings, progress)
    link = SourceLink.to(source)
    if (origins := _origins_of_edits(project, source, made_under, progress)) is not None:
        project = refitted(project, origins, source.origins)
        project = project.model_copy(update={"source": project.source.model_copy(update={"frames": len(source)})})
    change = _change(project.source, link)
    if change and not accept_changes:
        source.close()
        raise SourceChanged(f"{path} is not the source that the project was made on: {change}.", project)
    rewoven = made_under and made_under.chosen("source").settings.cadence != project.chosen("source").settings.cadence
    structure = None if change or rewoven else project.structure
    return project.model_copy(update={"source": link, "structure": structure}), Reel(source)


def _origins_of_edits(
    project: Project, source: Source, made_under: Project | None, progress: Progress | None
) -> Sequence[int] | None:
    """The frames that the project counts in, if they are the same film's but not this source's."""
    frames, scan = project.source.frames, source.scan
    earlier = (made_under or project).chosen("source").settings
    if frames == len(source):
        return None
    if earlier.cadence == "film" and source is scan:
        with open_source(source.path, earlier, progress) as film:
            if len(film) == frames:
                return film.origins
    # The first release counted only the pictures that a video stores, and not the frames that hold one.
    return next((origins for origins in (scan.origins, scan.stored_at) if len(origins) == frames), None)


def _change(old: SourceLink, new: SourceLink) -> str | None:
    if (old.width, old.height) != (new.width, new.height):
        return f"it is {new.width}×{new.height}, not {old.width}×{old.height}"
    if old.frames != new.frames:
        return f"it has {new.frames} frames, not {old.frames}"
    if old.first_number != new.first_number:
        return f"it starts at frame {new.first_number}, not {old.first_number}"
    return None


def _built(folder: Path, document: Document) -> Project:
    link = document.get("source")
    if not isinstance(link, dict):
        raise Damage("source is missing")
    link["path"] = located(link.get("path"), folder, "source.path")
    servers = {server_of(folder), server_of(link["path"])}
    shots = document.get("shots")
    scopes = {f"shots[{n}].settings": shot for n, shot in enumerate(shots if isinstance(shots, list) else [])}
    for place, scope in ({"settings": document} | scopes).items():
        if isinstance(scope, dict) and "settings" in scope:
            scope["settings"] = located_settings(scope["settings"], folder, place, servers)
    project = validated(Project, document)
    return project.model_copy(update={"shots": _in_order(project.shots)})


def _in_order(shots: tuple[ShotSettings, ...]) -> tuple[ShotSettings, ...]:
    free_from, numbered = 0, sorted(enumerate(shots), key=lambda item: item[1].first)
    for n, shot in numbered:
        if key := next(itertools.filterfalse(is_tuning, shot.settings), None):
            raise Damage(f"shots[{n}] sets {key}, which holds for the whole reel")
        if shot.last < shot.first:
            raise Damage(f"shots[{n}] ends before it starts")
        if shot.first < free_from:
            raise Damage(f"shots[{n}] overlaps another")
        free_from = shot.last + 1
    return tuple(shot for _, shot in numbered)

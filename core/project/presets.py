"""Presets: named sets of settings, built in or saved by the user."""

import functools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from pydantic import StringConstraints

import reelmend.resources
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.settings import Model, Value
from reelmend.core.media.limits import LARGEST_PRESET_BYTES
from reelmend.core.project.document import Document, FileFormat, validated
from reelmend.core.project.model import Project, is_tuning
from reelmend.core.project.paths import folder_of, located_settings, server_of, stored_settings
from reelmend.core.steps.catalogue import checked

PRESET_FORMAT = FileFormat("preset", LARGEST_PRESET_BYTES)
BUILT_IN = Path(reelmend.resources.__file__).parent / "presets"
_LEADING = ("gentle", "standard", "strong")
_LONGEST_NAME = 60
"""Characters, so that it fits a menu and a file's name."""


class Preset(Model):
    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=_LONGEST_NAME)]
    summary: str = ""
    settings: dict[str, Value]
    """Whatever is not here takes its default."""

    @classmethod
    def of(cls, project: Project, name: str, frame: int | None = None, summary: str = "") -> "Preset":
        """The settings in force for the reel, or for one frame, less those that describe the source."""
        if not 0 < len(name.strip()) <= _LONGEST_NAME:
            raise ReelmendError(f"A preset needs a name of 1 to {_LONGEST_NAME} characters.")
        values = project.values(frame).items()
        return cls(name=name, summary=summary, settings={k: v for k, v in values if v is not None and _travels(k)})

    def applied(self, project: Project, frames: range | None = None) -> Project:
        """The project with this preset in place of the reel's settings, or of those frames'."""
        settings = self.settings
        if frames is not None:
            settings = {key: value for key, value in settings.items() if is_tuning(key)}
            overridden = tuple({key for shot in project.shots for key in shot.settings if _is_replaced(key)})
            project = project.without_overrides(overridden, frames)
        defaults: dict[str, Value] = dict.fromkeys(filter(_is_replaced, project.settings))
        if project.settings.get("colour.negative"):
            defaults.pop("colour.enabled", None)
        return project.with_settings(defaults | settings, frames)


def _is_replaced(key: str) -> bool:
    """What was set up for the capture stays under any preset that does not name it."""
    return is_tuning(key) and not key.startswith(("reframe.", "output.", "colour.negative", "colour.base"))


def _travels(key: str) -> bool:
    """Whether a setting means anything on other frames, or on another reel."""
    return is_tuning(key) and not key.startswith(("reframe.hole_", "reframe.pattern_", "colour.reference_frame"))


def user_folder() -> Path:
    import platformdirs

    return platformdirs.user_config_path("reelmend", appauthor=False) / "presets"


def built_in_presets() -> list[Preset]:
    return [load_preset(path) for path in _built_in_files()]


def user_presets(on_error: Callable[[ReelmendError], object] | None = None) -> list[Preset]:
    """One damaged file does not hide the others: it goes to `on_error`."""
    presets = []
    for path in _files_in(user_folder()):
        try:
            presets.append(load_preset(path))
        except ReelmendError as error:
            if on_error:
                on_error(error)
    return presets


def preset_names() -> list[str]:
    """The shortest way to type each."""
    return [path.stem for path in (*_built_in_files(), *_files_in(user_folder()))]


def find_preset(name: str) -> Preset:
    """By its name, in any letter case, or by the path of its file."""
    # The user's come first, so that a new built-in preset never changes what a name meant.
    for preset in user_presets() + built_in_presets():
        if preset.name.casefold() == name.strip().casefold():
            return preset
    for path in _files_in(user_folder()) + _built_in_files():
        if _stem(path.stem) == _stem(name) and "/" not in name:
            return load_preset(path)
    if name.lower().endswith(".json") or Path(name).is_file():
        return load_preset(Path(os.path.expanduser(name)))  # noqa: PTH111  (a name may start with ~ and be no home)
    raise ReelmendError(f"There is no preset called {name!r}; choose from {', '.join(preset_names())}.")


def load_preset(path: Path) -> Preset:
    return PRESET_FORMAT.read(path, functools.partial(_built, path))


def save_preset(preset: Preset, path: Path | None = None) -> Path:
    """By default among the user's own, where it replaces one of the same name."""
    if path is None:
        if any(_stem(preset.name) == _stem(each.stem) for each in _built_in_files()):
            raise ReelmendError(f"{preset.name!r} is the name of a built-in preset; choose another.")
        path = _user_file(preset.name)
    folder = folder_of(path)
    body = preset.model_dump(exclude={"settings"}) | {"settings": stored_settings(checked(preset.settings), folder)}
    PRESET_FORMAT.write(path, body, functools.partial(_built, path))
    return path


def delete_preset(name: str) -> None:
    """Removes one of the user's own."""
    path = _user_file(name)
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise ReelmendError(f"The preset {path} could not be deleted: {error.strerror}.") from None


def _user_file(name: str) -> Path:
    """The file that holds the user's preset of this name, or a free one for it."""
    for path in _files_in(user_folder()):
        try:
            if load_preset(path).name.casefold() == name.strip().casefold():
                return path
        except ReelmendError:
            continue
    stem = _stem(name) or "preset"
    path, count = user_folder() / f"{stem}.json", 1
    while path.exists() or re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", path.stem):  # devices, on Windows
        count += 1
        path = path.with_stem(f"{stem}-{count}")
    return path


def _built(path: Path, document: Document) -> Preset:
    folder = folder_of(path)
    document.setdefault("name", path.stem[:_LONGEST_NAME])
    if "settings" in document:
        document["settings"] = located_settings(document["settings"], folder, "settings", {server_of(folder)})
    return validated(Preset, document)


def _built_in_files() -> list[Path]:
    return sorted(_files_in(BUILT_IN), key=lambda path: (path.stem not in _LEADING, path.stem))


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() == ".json")


def _stem(name: str) -> str:
    return re.sub(r"[\W_]+", "-", name.casefold()).strip("-")

"""Paths inside projects and presets: relative to the file, with forward slashes, and never a way onto the network."""

import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path, PurePath

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.settings import Value
from reelmend.core.project.document import Damage
from reelmend.core.steps.catalogue import checked, known_settings

_LONG_LOCAL = re.compile(r"//\?/[a-z]:/")
_SHARE = re.compile(r"(?://[?.]/unc/|/\?\?/unc/|/\?\?/|//+)([^/]*)")


def folder_of(file: Path) -> Path:
    """Where a file's relative paths start. Links are followed, so that it has one meaning by any name."""
    return Path(os.path.realpath(file)).parent


def stored(target: Path, folder: Path) -> str:
    if ".." in target.parts or not target.is_relative_to(folder):
        target = Path(os.path.realpath(target.parent), target.name)
    try:
        return PurePath(os.path.relpath(target, folder)).as_posix()
    except ValueError:  # Windows has no path from one drive to another
        return target.as_posix()


def located(text: object, folder: Path, place: str) -> Path:
    """Always an absolute path, so that no library can take it for a URL or a protocol."""
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise Damage(f"{place} must be the path of a file or folder")
    try:
        os.fsencode(text)
    except UnicodeEncodeError as error:
        raise Damage(f"{place} has letters that this system's file names, in {error.encoding}, cannot hold") from None
    if os.sep == "/" and "\\" in text and not os.path.lexists(folder / text):
        text = text.replace("\\", "/")
    path = Path(os.path.normpath(folder / text))
    return _spelt_as_on_disk(path) if server_of(path) in (None, server_of(folder)) else path


def _spelt_as_on_disk(path: Path) -> Path:
    """A Mac takes é and e with a combining accent for one name, and copying may swap them. Other systems do not."""
    if str(path).isascii() or path == path.parent or os.path.lexists(path):
        return path
    parent = _spelt_as_on_disk(path.parent)
    names = path.name, unicodedata.normalize("NFC", path.name), unicodedata.normalize("NFD", path.name)
    return next((parent / name for name in names if os.path.lexists(parent / name)), parent / path.name)


def server_of(path: PurePath) -> str | None:
    """The computer or device that Windows would contact for this path. Merely looking there sends it a login."""
    text = str(path).replace("\\", "/").lower()
    share = None if _LONG_LOCAL.match(text) else _SHARE.match(text)
    return share[1] if share else None


def stored_settings(values: Mapping[str, Value], folder: Path) -> dict[str, Value]:
    return {key: stored(Path(str(value)), folder) if _is_path(key, value) else value for key, value in values.items()}


def located_settings(values: object, folder: Path, place: str, servers: set[str | None]) -> dict[str, Value]:
    """Checks a file's settings. Their paths must be local, or on one of `servers`."""
    if not isinstance(values, dict):
        raise Damage(f'{place} must be a table such as {{"dirt.K": 50}}')
    settings = {}
    for spelling, given in values.items():
        try:
            ((key, value),) = checked({spelling: None}).items()
            if not _is_path(key, given):
                value = checked({key: given})[key]
            elif server_of(path := located(given, folder, f"{key} in {place}")) in {None, *servers}:
                value = str(path)
            else:
                raise ReelmendError(f"{key} is on another computer, {path}; map that share to a drive and use that.")
        except ReelmendError as error:
            raise Damage(f"in {place}, {str(error)[:1].lower()}{str(error)[1:]}") from None
        if key in settings:
            raise Damage(f"{key} is given twice in {place}")
        settings[key] = value
    return settings


def _is_path(key: str, value: object) -> bool:
    return value not in (None, "") and known_settings()[key].kind == "path"

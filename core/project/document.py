"""Versioned JSON files: read however an editor saved them, upgraded one version at a time, and written atomically."""

import errno
import json
import os
import re
import stat
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from pydantic import BaseModel, ValidationError

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.atomic import cause_of, write_atomically, writing

Document: TypeAlias = dict[str, Any]
Record = TypeVar("Record", bound=BaseModel)


class Damage(Exception):
    """What is wrong inside a file and where, as the end of a sentence."""


@dataclass(frozen=True)
class FileFormat:
    noun: str
    most_bytes: int
    """Larger files are neither read nor written."""
    upgrades: tuple[Callable[[Document], Document], ...] = ()
    """The first turns version 1 into version 2, and so on. They see plain data, so that models are free to change."""

    @property
    def tag(self) -> str:
        return f"reelmend-{self.noun}"

    @property
    def version(self) -> int:
        return len(self.upgrades) + 1

    def read(self, path: Path, build: Callable[[Document], Record]) -> Record:
        """Hands the file's content, at the current version, to `build`, which may raise `Damage`."""
        try:
            return build(self._current(path, _parsed(_decoded(self._bytes(path)))))
        except Damage as damage:
            raise ReelmendError(f"The {self.noun} {path} cannot be opened: {str(damage).rstrip('.')}.") from None

    def write(self, path: Path, body: Document, build: Callable[[Document], BaseModel]) -> None:
        """Replaces nothing but a file that `read` accepts: any other may hold the only copy of someone's work."""
        text = _laid_out({"format": self.tag, "version": self.version} | body) + "\n"
        # A file name that is not valid Unicode comes out as the JSON escapes that read back to it.
        data = text.encode("utf-8", "backslashreplace")
        if len(data) > self.most_bytes:
            raise ReelmendError(f"The {self.noun} {path} was not saved: it is over the limit of {self._limit}.")
        self.prepare(path, build)
        write_atomically(path, data)

    def prepare(self, path: Path, build: Callable[[Document], BaseModel]) -> None:
        """Makes the file's folder, and raises if `write` would refuse that place."""
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            if not os.access(path if path.exists() else path.parent, os.W_OK):
                raise PermissionError(errno.EACCES, "it is read-only")
            if not path.exists() or (path.is_file() and not path.stat().st_size):
                return
        try:
            self.read(path, build)
        except ReelmendError:
            raise ReelmendError(
                f"{path} was left as it is, since it is not a {self.noun} that this Reelmend can read; "
                "save under another name."
            ) from None

    @property
    def _limit(self) -> str:
        return f"{self.most_bytes / 2**20:g} MiB"

    def _bytes(self, path: Path) -> bytes:
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                raise Damage("it is not a file")
            if status.st_size > self.most_bytes:
                raise Damage(f"it is over the limit of {self._limit}")
            return path.read_bytes()
        except OSError as error:
            raise Damage(cause_of(error)) from None

    def _current(self, path: Path, document: object) -> Document:
        if not isinstance(document, dict) or document.pop("format", None) != self.tag:
            raise Damage(f'it is not a Reelmend {self.noun}, which starts with "format": "{self.tag}"')
        number = re.fullmatch(r"([1-9][0-9]{0,8})(\.0)?", str(document.pop("version", None)))
        if not number:
            raise Damage('its "version" must be a whole number from 1 up')
        version = int(number[1])
        if version > self.version:
            raise ReelmendError(
                f"The {self.noun} {path} was saved by a newer Reelmend (its format is version {version}, "
                f"and this one reads up to {self.version}); update Reelmend to open it."
            )
        for old, upgrade in enumerate(self.upgrades[version - 1 :], version):
            try:
                document = upgrade(document)
            except (LookupError, TypeError, ValueError, AttributeError):
                raise Damage(f"it does not hold what a file of version {old} should") from None
        return document


def validated(model: type[Record], document: Document) -> Record:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"]).lstrip(".")
        if first["type"] == "missing":
            raise Damage(f"{place} is missing") from None
        if first["type"] == "extra_forbidden":
            raise Damage(f"{place[:200]!r} is not something it can hold") from None
        reason = first["msg"].removeprefix("Value error, ")
        raise Damage(f"at {place[:200]}, {reason[:1].lower()}{reason[1:]}") from None


def _decoded(data: bytes) -> str:
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise Damage(f"its {encoding.upper()} text is broken at byte {error.start}") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise Damage(f"line {line} is not UTF-8 text; if it was edited, save it again as UTF-8") from None
    # Some Windows tools add a second byte-order mark, or end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _parsed(text: str) -> object:
    if not text.strip():
        raise Damage("it is empty")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        reason = error.msg.removesuffix(" at").removesuffix(" starting").lower()
        if "escape" in reason:
            reason = "write paths with / in place of \\"
        elif text[error.pos : error.pos + 1] in ("}", "]") and text[: error.pos].rstrip().endswith(","):
            reason = "the comma before it is one too many"
        elif not text[error.pos :].strip():
            reason = "the file ends too soon"
        raise Damage(f"it is damaged at line {error.lineno}, column {error.colno} ({reason})") from None
    except RecursionError:
        raise Damage("its brackets are nested too deeply") from None
    except ValueError:
        raise Damage("it holds a number with thousands of digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    document: Document = {}
    for key, value in pairs:
        if key in document:
            raise Damage(f"{key[:200]!r} is given twice in one place")
        document[key] = value
    return document


def _laid_out(value: object, indent: str = "") -> str:
    """One line for each setting and each edit, so that people can read and compare files."""
    inner = indent + "  "
    if value and isinstance(value, dict):
        lines = (f"{inner}{_laid_out(key)}: {_laid_out(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if value and isinstance(value, list) and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + json.dumps(item, ensure_ascii=False) for item in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)

"""How a method declares its settings. The panel, `--set`, the project file and the reference all read this."""

import functools
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field

Value: TypeAlias = bool | int | float | str | None
"""What a key such as `dirt.K` holds. None stands for the method's default."""
Kind: TypeAlias = Literal["bool", "int", "float", "choice", "path", "colour"]
Function = TypeVar("Function")
BRIGHTEST_COLOUR = 2550
"""Levels. Log and linear scans reach far above white."""


class Model(BaseModel):
    """An immutable, checked record."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Settings(Model):
    """Base of every settings class. A field is a bool, int, float, Literal, Path or colour, declared with `setting`.

    A field that also allows None is automatic: it follows the scan unless it is set.
    A colour is a `str` that `colour_text` made.
    """


def colour_text(levels: Iterable[float]) -> str:
    """Red, green and blue, from 0 to 255, as a setting holds them."""
    return ",".join(f"{round(float(level), 2):g}" for level in levels)


def colour_levels(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def setting(
    default: Any,
    title: str,
    help: str,
    *,
    symbol: str = "",
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    advanced: bool = False,
    paper: float | None = None,
) -> Any:
    """Declares one field. Numbers need `low` and `high`; the panel folds `advanced` ones away.

    `paper` is the value that the method's paper used, which the panel marks on the slider.
    """
    extra: dict[str, Any] = {"symbol": symbol, "unit": unit, "low": low, "high": high}
    extra |= {"advanced": advanced, "paper": paper}
    return Field(default, title=title, description=help, ge=low, le=high, json_schema_extra=extra)


@dataclass(frozen=True)
class SettingInfo:
    name: str
    title: str
    help: str
    kind: Kind
    default: Value
    choices: tuple[str, ...] = ()
    symbol: str = ""
    unit: str = ""
    low: float | None = None
    high: float | None = None
    advanced: bool = False
    paper: float | None = None


_KINDS: dict[type, Kind] = {bool: "bool", int: "int", float: "float", Path: "path", str: "colour"}


@functools.cache
def describe(settings: type[Settings]) -> tuple[SettingInfo, ...]:
    """The fields of a settings class, in the order they were declared."""
    infos = []
    for name, declared in settings.model_fields.items():
        annotation: Any = declared.annotation
        if typing.get_origin(annotation) in (typing.Union, types.UnionType):
            annotation = next(part for part in typing.get_args(annotation) if part is not type(None))
        choices = typing.get_args(annotation)
        kind: Kind = "choice" if choices else _KINDS[annotation]
        extra = typing.cast(dict[str, Any], declared.json_schema_extra)
        title, help = declared.title or name, declared.description or ""
        infos.append(SettingInfo(name, title, help, kind, declared.default, choices, **extra))
    return tuple(infos)


@dataclass(frozen=True)
class Method(Generic[Function]):
    """A function and its settings class. The function takes an instance of that class as its last argument."""

    run: Function
    settings: type[Settings]
    summary: str


@dataclass(frozen=True)
class Role:
    """A choice among methods, such as `dirt.detector`. The first method is the default."""

    title: str
    help: str
    methods: Mapping[str, Method[Any]]

    @property
    def default(self) -> str:
        return next(iter(self.methods))


@dataclass(frozen=True, kw_only=True)
class Section:
    """The settings whose keys share a prefix: its own, and those of the method chosen for each role.

    Methods of one role may share a name, such as K, if they give it the same type and range.
    """

    name: str
    title: str
    settings: type[Settings] = Settings
    roles: Mapping[str, Role] = field(default_factory=dict)


@dataclass(frozen=True)
class Choice:
    """The method chosen for a role, with its settings."""

    name: str
    method: Method[Any] = field(compare=False, repr=False)
    settings: Any

    def __call__(self, *arguments: Any) -> Any:
        return self.method.run(*arguments, self.settings)


@dataclass(frozen=True)
class Chosen:
    """A section with every value filled in. It is hashable, and so can be part of a cache key."""

    settings: Any
    choices: tuple[tuple[str, Choice], ...] = ()

    def __getitem__(self, role: str) -> Choice:
        return dict(self.choices)[role]


def choose(section: Section, values: Mapping[str, Value]) -> Chosen:
    """Fills a section in from checked values, keyed like `dirt.K`, and from the defaults."""

    def filled(settings: type[Settings]) -> Settings:
        given = {name: values.get(f"{section.name}.{name}") for name in settings.model_fields}
        return settings.model_validate({name: value for name, value in given.items() if value is not None})

    choices = []
    for role_name, role in section.roles.items():
        name = str(values.get(f"{section.name}.{role_name}") or role.default)
        choices.append((role_name, Choice(name, role.methods[name], filled(role.methods[name].settings))))
    return Chosen(filled(section.settings), tuple(choices))

"""Every step and setting there is, and the checking of what users type for them."""

import contextlib
import difflib
import functools
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.settings import BRIGHTEST_COLOUR, Section, SettingInfo, Value, colour_text, describe
from reelmend.core.media.settings import SOURCE
from reelmend.core.motion.methods import MOTION
from reelmend.core.steps.colour.step import COLOUR
from reelmend.core.steps.deflicker.step import DEFLICKER
from reelmend.core.steps.denoise.step import DENOISE
from reelmend.core.steps.dirt.step import DIRT
from reelmend.core.steps.reframe.step import OUTPUT, REFRAME
from reelmend.core.steps.retouch.step import RETOUCH
from reelmend.core.steps.scratches.step import SCRATCHES
from reelmend.core.steps.stabilise.step import STABILISE

STEPS = (SCRATCHES, DIRT, DENOISE, DEFLICKER, COLOUR, REFRAME, STABILISE)
STAGES = (*STEPS[:2], RETOUCH, *STEPS[2:])
"""What a frame goes through: the steps, and the operator's handwork, which has no settings."""
SECTIONS: dict[str, Section] = {section.name: section for section in (*STEPS, OUTPUT, MOTION, SOURCE)}

_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def role_info(section: Section, name: str) -> SettingInfo:
    """The choice of a method, as a setting like any other."""
    role = section.roles[name]
    return SettingInfo(name, role.title, role.help, "choice", role.default, tuple(role.methods))


@functools.cache
def known_settings() -> dict[str, SettingInfo]:
    """Every key. Where methods share one, the first to declare it speaks for all."""
    known: dict[str, SettingInfo] = {}
    for section in SECTIONS.values():
        infos = [*describe(section.settings), *(role_info(section, name) for name in section.roles)]
        for role in section.roles.values():
            infos += [info for method in role.methods.values() for info in describe(method.settings)]
        for info in infos:
            known.setdefault(f"{section.name}.{info.name}", info)
    return known


def checked(values: Mapping[str, object]) -> dict[str, Value]:
    """The values as their settings' types; text is parsed. Raises `ReelmendError` for the first that is wrong."""
    keys = {key: _known_key(key) for key in values}
    return {keys[key]: _checked_value(keys[key], value) for key, value in values.items()}


def step_switches(names: Iterable[str]) -> dict[str, Value]:
    """The settings that turn these steps on and all others off."""
    wanted = {_british(name.strip().lower()) for name in names} - {"none", ""}
    known = [step.name for step in STEPS]
    if unknown := sorted(wanted - set(known)):
        raise ReelmendError(f"There is no step called {unknown[0]!r}; choose from {', '.join(known)}, or none.")
    return {f"{name}.enabled": name in wanted for name in known}


def _british(name: str) -> str:
    return name.replace("stabilize", "stabilise").replace("color", "colour")


def _known_key(key: str) -> str:
    known = known_settings()
    if key in known:
        return key
    alike = [name for name in known if name.lower() == _british(key.strip().lower())]
    if len(alike) == 1:
        return alike[0]
    close = difflib.get_close_matches(key, known, 1)
    advice = f"did you mean {close[0]}?" if close else "`reelmend methods` lists them all."
    raise ReelmendError(f"There is no setting called {key!r}; {advice}")


def _checked_value(key: str, value: object) -> Value:
    info, text = known_settings()[key], str(value).strip().lower()
    if value is None or (text in ("auto", "default", "") and text not in info.choices):
        return None
    if info.kind == "path":
        return _whole_path(str(value))
    if info.kind == "colour":
        return _checked_colour(key, text)
    if info.kind == "choice":
        for choice in info.choices:
            if choice.lower() == text:
                return choice
        raise ReelmendError(f"{key} must be one of {', '.join(info.choices)}, not {value!r}.")
    if info.kind == "bool":
        if text in _TRUTHS:
            return _TRUTHS[text]
        raise ReelmendError(f"{key} must be true or false, not {value!r}.")
    return _checked_number(key, info, text)


def _whole_path(text: str) -> str:
    path = Path(text)
    with contextlib.suppress(RuntimeError, ValueError):  # a name may start with ~ and be nobody's home
        path = path.expanduser()
    return str(path.absolute())


def _checked_colour(key: str, text: str) -> str:
    if re.fullmatch(r"#[0-9a-f]{6}", text):
        return colour_text(bytes.fromhex(text[1:]))
    with contextlib.suppress(ValueError):
        levels = [float(part) for part in re.split(r"[,\s]+", text.strip("()[] "))]
        if len(levels) == 3 and all(0 <= level <= BRIGHTEST_COLOUR for level in levels):
            return colour_text(levels)
    raise ReelmendError(f"{key} must be red, green and blue from 0 to 255, such as 212,180,171, not {text!r}.")


def _checked_number(key: str, info: SettingInfo, text: str) -> int | float:
    try:
        numerator, slash, denominator = text.partition("/")
        number = float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    assert info.low is not None and info.high is not None, f"{key} declares no range"
    if not info.low <= number <= info.high or (info.kind == "int" and not number.is_integer()):
        wanted = "a whole number" if info.kind == "int" else "a number"
        raise ReelmendError(f"{key} must be {wanted} from {info.low:g} to {info.high:g}, not {text!r}.")
    return int(number) if info.kind == "int" else number

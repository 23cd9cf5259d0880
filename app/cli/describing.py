"""What `info` and `methods` print, for people and as JSON."""

import json
import shutil
import textwrap
from typing import Any

from reelmend.app.cli.terminal import say
from reelmend.core.base.settings import Section, SettingInfo, Settings, describe
from reelmend.core.media.source import Source
from reelmend.core.project.presets import built_in_presets, user_presets
from reelmend.core.reel import Reel
from reelmend.core.search.inspection import Inspection, inspect
from reelmend.core.steps.catalogue import SECTIONS


def print_source(source: Source, *, as_json: bool) -> None:
    seen = inspect(Reel(source))
    info, layout = source.info, source.info.layout
    facts = {
        "path": str(source.path),
        "format": info.format,
        "frames": info.frames,
        "first": source.numbers[0],
        "last": source.numbers[-1],
        "width": info.width,
        "height": info.height,
        "channels": (1 if layout.model == "grey" else 3) + layout.has_alpha,
        "bits": layout.bits,
        "floating": layout.floating,
        "colour": layout.model,
        "alpha": layout.has_alpha,
        "transfer": layout.transfer,
        "range": "full" if layout.full_range else "limited",
        "matrix": layout.matrix if layout.model == "yuv" else None,
        "rate": float(info.rate),
        "exact_rate": str(info.rate),
        "pixel_aspect": float(info.pixel_aspect),
        "timecode": info.timecode,
        "field_order": info.field_order,
        "cadence": info.cadence,
        "flagged": source.flagged_numbers(),
        "sound": info.sound and str(info.sound),
        "capture": seen.gauge,
        "negative": seen.negative,
        "warnings": list(info.warnings),
    }
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    matrix = f"BT.{layout.matrix}" if layout.matrix.isdigit() else layout.matrix.upper()
    model = {"grey": "grey", "rgb": "RGB", "yuv": f"YUV {matrix}"}[layout.model]
    depth = f"{layout.bits}-bit float" if layout.floating else f"{layout.bits}-bit"
    minutes, seconds = divmod(round(float(info.frames / info.rate), 1), 60)
    rows = {
        "Format": info.format,
        "Frames": f"{info.frames}, numbered {facts['first']} to {facts['last']}",
        "Size": f"{info.width}×{info.height}" + (f", pixel aspect {info.pixel_aspect}" * (info.pixel_aspect != 1)),
        "Samples": f"{depth} {model}{' with alpha' * layout.has_alpha}, {layout.transfer}, {facts['range']} range",
        "Rate": f"{info.rate} frames/s",
        "Length": f"{minutes:.0f} min {seconds:.1f} s",
        "Timecode": info.timecode,
        "Fields": info.field_order and f"interlaced, {info.field_order} first",
        "Cadence": info.cadence,
        "Sound": info.sound and str(info.sound),
        "Film": seen.looks_like and f"looks like {seen.looks_like}; {_advice(seen)}",
    }
    print("\n".join(f"{label:<10}{text}" for label, text in rows.items() if text))
    for warning in info.warnings:
        say(warning)


def _advice(seen: Inspection) -> str:
    if not seen.negative:
        return "try --preset home-movie, or add reframe to --steps"
    return f"try {'--preset home-movie' if seen.gauge else '--steps dirt,colour'} --set colour.negative=true"


def print_methods(*, as_json: bool) -> None:
    presets = [*built_in_presets(), *user_presets(lambda error: say(str(error)))]
    if as_json:
        sections = {name: _section_facts(section) for name, section in SECTIONS.items()}
        print(json.dumps({"sections": sections, "presets": [dict(preset) for preset in presets]}, indent=2))
        return
    for section in SECTIONS.values():
        print(section.title.upper())
        _print_settings(section, section.settings, 2)
        for role_name, role in section.roles.items():
            for name, method in role.methods.items():
                _print_row(
                    f"{section.name}.{role_name}={name}{' (default)' * (name == role.default)}", method.summary, 2
                )
                _print_settings(section, method.settings, 6)
        print()
    print("PRESETS")
    for preset in presets:
        _print_row(preset.name, preset.summary, 2)


def allowed_values(info: SettingInfo) -> str:
    if info.kind in ("int", "float"):
        return f"{info.low:g} to {info.high:g} {info.unit}".strip()
    return {"bool": "true, false", "path": "a path", "colour": "R,G,B"}.get(info.kind, ", ".join(info.choices))


def default_value(info: SettingInfo) -> str:
    if info.default is None:
        return "" if info.kind in ("path", "colour") else "auto"
    return f"{info.default:g}" if info.kind == "float" else str(info.default).lower()


def _print_settings(section: Section, settings: type[Settings], indent: int) -> None:
    for info in describe(settings):
        _print_row(f"{section.name}.{info.name}={default_value(info)}", f"{info.help} [{allowed_values(info)}]", indent)


def _print_row(label: str, text: str, indent: int) -> None:
    width, margin = max(80, shutil.get_terminal_size((120, 0)).columns - 1), 38
    start = (" " * indent + label + " ").ljust(margin)
    print(textwrap.fill(text, width, initial_indent=start, subsequent_indent=" " * margin) or start.rstrip())


def _section_facts(section: Section) -> dict[str, Any]:
    def settings_of(settings: type[Settings]) -> dict[str, Any]:
        fields = "title", "help", "kind", "default", "choices", "low", "high", "unit", "symbol"
        return {f"{section.name}.{info.name}": {f: getattr(info, f) for f in fields} for info in describe(settings)}

    roles = {
        f"{section.name}.{role_name}": {
            "help": role.help,
            "default": role.default,
            "methods": {
                name: {"summary": method.summary, "settings": settings_of(method.settings)}
                for name, method in role.methods.items()
            },
        }
        for role_name, role in section.roles.items()
    }
    return {"settings": settings_of(section.settings), "roles": roles}

"""Writes docs/reference/settings.md from the settings' own declarations. Run it after changing one."""

from collections.abc import Iterator
from pathlib import Path

from reelmend.app.cli.describing import allowed_values, default_value
from reelmend.core.base.settings import Section, Settings, describe
from reelmend.core.project.presets import built_in_presets
from reelmend.core.steps.catalogue import SECTIONS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "settings.md"
INTRODUCTION = """\
# Settings

<!-- Written by scripts/settings_reference.py from the code. Change the declarations, then run it. -->

The same keys serve `--set KEY=VALUE`, projects, presets and the API; `reelmend methods` prints them too.
Levels run from 0 (black) to 255 (white) whatever the scan's depth. A default of `auto` follows the scan.
The value `default` takes a setting back to its default.
"""


def page() -> str:
    parts = [INTRODUCTION, *(part for section in SECTIONS.values() for part in _section(section)), "## Presets\n"]
    presets = [
        (preset.name, preset.summary, " ".join(f"`{key}={_typed(value)}`" for key, value in preset.settings.items()))
        for preset in built_in_presets()
    ]
    return "\n".join([*parts, _table(("Preset", "What it is for", "Settings"), presets)])


def _section(section: Section) -> Iterator[str]:
    yield f"## {section.title}\n"
    yield from _settings(section, section.settings)
    for role_name, role in section.roles.items():
        yield f"### `{section.name}.{role_name}`\n\n{role.help}\n"
        for name, method in role.methods.items():
            yield f"**`{name}`**{' (default)' * (name == role.default)}: {method.summary}\n"
            yield from _settings(section, method.settings)


def _settings(section: Section, settings: type[Settings]) -> Iterator[str]:
    rows = [
        (
            f"`{section.name}.{info.name}`",
            f"{info.title} {info.symbol}".strip(),
            default_value(info) + (f" (paper: {info.paper:g})" if info.paper not in (None, info.default) else ""),
            allowed_values(info),
            info.help,
        )
        for info in describe(settings)
    ]
    if rows:
        yield _table(("Key", "In the window", "Default", "Values", "Meaning"), rows)


def _table(head: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [head, ("---",) * len(head), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def _typed(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")

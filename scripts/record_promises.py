"""Adds today's flags, setting keys and ranges to tests/promised.txt, which tests hold every later version to."""

from collections.abc import Iterator
from pathlib import Path

import typer

from reelmend.app.cli.commands import app
from reelmend.core.steps.catalogue import known_settings

RECORD = Path(__file__).resolve().parents[1] / "tests" / "promised.txt"


def flags() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"{name} {flag}" for each in command.params for flag in each.opts if flag.startswith("--"))


def settings() -> Iterator[str]:
    """Each key with its extreme values: a project that holds one must go on opening."""
    for key, info in known_settings().items():
        values = {"bool": ["true"], "path": ["file"], "colour": ["1,2,3"], "choice": info.choices}.get(
            info.kind, [info.low, info.high]
        )
        yield from (f"{key}={value}" for value in values)


if __name__ == "__main__":
    earlier = RECORD.read_text().splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted({*earlier, *flags(), *settings()})) + "\n", newline="\n")

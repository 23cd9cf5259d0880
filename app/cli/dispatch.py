"""Runs a command line, and turns every mistake into one sentence."""

import difflib
import os
import re

import typer

from reelmend.app.cli.commands import WINDOW, app
from reelmend.app.cli.exit_status import FAILED, INTERRUPTED, MISUSED
from reelmend.app.cli.terminal import say
from reelmend.core.base.errors import Cancelled, ReelmendError


def dispatch(arguments: list[str]) -> int:
    """Runs the command and returns its exit status. Only a fault of our own gets a traceback."""
    try:
        if any(re.fullmatch(r"(--[\w-]+=)?", word) for word in arguments):  # as a path, it would mean this folder
            raise typer.TyperException("One of the arguments is empty, as when a shell variable is not set")
        return int(app(_with_command(arguments), prog_name="reelmend", standalone_mode=False) or 0)
    except typer.TyperException as error:
        say(f"{_one_line(error.format_message())}; see `{_help_for(arguments)}`.")
        return MISUSED
    except ReelmendError as error:
        say(str(error))
    except OSError as error:
        say(f"{error.filename or 'A file'} could not be used: {_one_line(error.strerror or str(error)).lower()}.")
    except MemoryError:
        say("There is not enough memory; fewer --jobs need less.")
    except (Cancelled, typer.Abort):
        return INTERRUPTED
    return FAILED


def _command_names() -> list[str]:
    return [command.callback.__name__ for command in app.registered_commands if command.callback and not command.hidden]


def _with_command(arguments: list[str]) -> list[str]:
    """`reelmend PATH` opens the window. A first word that is neither a command nor a path is taken for a slip."""
    if not arguments or arguments[0] in _command_names() or (arguments[0].startswith("-") and arguments[0] != "--"):
        return arguments
    word = arguments[0]
    if word == "analyze":
        return ["analyse", *arguments[1:]]
    if word == "help" and not os.path.lexists(word):
        return [*arguments[1:2], "--help"]
    if word.isalpha() and not os.path.lexists(word):
        close = difflib.get_close_matches(word, _command_names(), 1)
        advice = f" (did you mean {close[0]}?)" if close else ""
        raise typer.TyperException(f"There is no command, file or folder called {word!r}{advice}")
    if len(arguments) > 1 and word != "--":
        raise typer.TyperException("The window takes one path and no flags; to export, start with `reelmend restore`")
    return [WINDOW, *arguments]


def _help_for(arguments: list[str]) -> str:
    return " ".join(["reelmend", *(word for word in arguments[:1] if word in _command_names()), "--help"])


def _one_line(message: str) -> str:
    return " ".join(message.split()).rstrip(".")

"""The restoration engine. It imports no Qt.

The names in `__all__` are the public API, which later releases keep; see docs/reference/api.md. Everything in the
modules below may change. Each name is loaded when first used, so that importing one module does not load them all.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reelmend.core.api.methods import (
        Line,
        denoise_frame,
        detect_dirt,
        estimate_motion,
        find_lines,
        repair_dirt,
        repair_lines,
    )
    from reelmend.core.api.project import Project, Spot, Track, load_project, new_project
    from reelmend.core.api.source import Source, open_source
    from reelmend.core.base.errors import ReelmendError
    from reelmend.core.export.options import ExportResult

__all__ = [
    "ExportResult",
    "Line",
    "Project",
    "ReelmendError",
    "Source",
    "Spot",
    "Track",
    "denoise_frame",
    "detect_dirt",
    "estimate_motion",
    "find_lines",
    "load_project",
    "new_project",
    "open_source",
    "repair_dirt",
    "repair_lines",
]

_HOMES = "base.errors", "export.options", "api.source", "api.project", "api.methods"
"""Lightest first. The first that defines a name is its home."""

if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> object:
        for home in _HOMES if name in __all__ else ():
            module = importlib.import_module(f"{__name__}.{home}")
            if hasattr(module, name) and getattr(module, name).__module__ == module.__name__:
                return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__

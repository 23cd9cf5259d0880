"""What not every system allows."""

import contextlib
import os
import tempfile
from pathlib import Path

import pytest


def _has_symlinks():
    """Windows needs developer mode for them, and Wine 8 only pretends to make one."""
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(OSError):
        (link := Path(folder, "link")).symlink_to("anywhere")
        return link.is_symlink()
    return False


HAS_SYMLINKS = _has_symlinks()
needs_symlinks = pytest.mark.skipif(not HAS_SYMLINKS, reason="symbolic links cannot be made here")
QUESTION_MARK = "" if os.name == "nt" else "?"
"""For a file's name."""

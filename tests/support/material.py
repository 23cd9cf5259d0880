"""Footage and format samples that belong to others, and so live outside the repository.

The environment variable REELMEND_MATERIAL names the folder that holds them, in `footage/real` and `formats`. Tests look
nowhere else: without it, or without the sample they need, they skip and say why.
"""

import os
from pathlib import Path

import pytest

VARIABLE = "REELMEND_MATERIAL"


def material(relative):
    """The path of a sample, or a skipped test where it is absent."""
    if not (folder := os.environ.get(VARIABLE)):
        pytest.skip(f"needs {relative}; set {VARIABLE} to the folder that holds it")
    path = Path(folder, relative)
    if not path.exists():
        pytest.skip(f"needs {relative}, which is not in {folder}, the folder that {VARIABLE} names")
    return path

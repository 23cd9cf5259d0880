"""Footage and format samples that belong to others, and so live outside the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(os.environ.get("REELMEND_MATERIAL", Path(__file__).resolve().parents[3] / "shared"))


def material(relative):
    """The path of a sample, or a skipped test where it is absent."""
    path = ROOT / relative
    if not path.exists():
        pytest.skip(f"{relative} is not at hand; set REELMEND_MATERIAL to the folder that holds it")
    return path

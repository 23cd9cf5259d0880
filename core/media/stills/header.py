"""What every reader of stills says about a file, beside its samples."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from reelmend.core.arrays import Array

Bytes: TypeAlias = bytes | bytearray | memoryview | Array
"""A contiguous part of a file. Files are passed around in parts, so that samples need not be copied."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Header:
    """The part that one format can hand to another. Each reader adds what only its own writer needs."""

    format: str
    rate: Fraction | None = None
    pixel_aspect: Fraction = Fraction(1)
    timecode: str | None = None
    profile: bytes | None = None
    """The ICC colour profile."""

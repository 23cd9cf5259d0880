"""Reads and writes .cube files: Adobe's kind, with one table, and Resolve's, which may have a shaper before it."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.atomic import cause_of

LARGEST_BYTES = 96 * 1024**2
_LONGEST = {"1D": 65_536, "3D": 129}


@dataclass(frozen=True, eq=False)
class Table:
    values: Array
    """float32: (n, 3) for curves, or (n, n, n, 3) indexed by blue, green and red."""
    domain: Array
    """float32 (2, 3): the inputs of the first and the last entry."""


@dataclass(frozen=True, eq=False)
class Cube:
    curves: Table | None
    lattice: Table | None


def read_cube(path: Path) -> Cube:
    try:
        if not path.is_file() or path.stat().st_size > LARGEST_BYTES:
            limit = f"is over the limit of {LARGEST_BYTES >> 20} MiB"
            raise ValueError(f"it {limit if path.is_file() else 'is not a file' if path.exists() else 'is missing'}")
        data = path.read_bytes()
        return _parsed(data.decode(json.detect_encoding(data), errors="replace"))
    except OSError as error:
        raise ReelmendError(f"The LUT {path} cannot be read: {cause_of(error)}.") from None
    except ValueError as error:
        raise ReelmendError(f"The LUT {path} cannot be read: {error}.") from None


def cube_text(lattice: Array, title: str) -> str:
    title = "".join(letter for letter in title if letter.isascii() and letter.isprintable() and letter != '"')
    rows = (f"{red:.6f} {green:.6f} {blue:.6f}" for red, green, blue in lattice.reshape(-1, 3).tolist())
    return "\n".join((f'TITLE "{title}"', f"LUT_3D_SIZE {len(lattice)}", *rows, ""))


def _parsed(text: str) -> Cube:
    keywords: dict[str, tuple[int, list[str]]] = {}
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        words = line.partition("#")[0].strip("\ufeff\x1a\0").split()
        if words and words[0][0].isalpha() and words[0].lower() not in ("nan", "inf"):
            keywords[words[0].upper()] = number, words[1:]
        elif words:
            rows.append(_numbers(number, words, 3))
    sizes = {kind: _numbers(*keywords[key], 1)[0] for kind in _LONGEST if (key := f"LUT_{kind}_SIZE") in keywords}
    if not sizes:
        raise ValueError("it is not a .cube file, which states LUT_3D_SIZE or LUT_1D_SIZE")
    for kind, size in sizes.items():
        if not (size.is_integer() and 2 <= size <= _LONGEST[kind]):
            raise ValueError(f"LUT_{kind}_SIZE must be a whole number from 2 to {_LONGEST[kind]:,}, not {size:g}")
    length, side = int(sizes.get("1D", 0)), int(sizes.get("3D", 0))
    if len(rows) != length + side**3:
        raise ValueError(f"it has {len(rows):,} rows of values, and its size calls for {length + side**3:,}")
    values = np.array(rows, np.float32)
    return Cube(
        Table(values[:length], _domain(keywords, "1D")) if length else None,
        Table(values[length:].reshape(side, side, side, 3), _domain(keywords, "3D")) if side else None,
    )


def _domain(keywords: dict[str, tuple[int, list[str]]], kind: str) -> Array:
    domain = np.array([[0] * 3, [1] * 3], np.float32)
    for end, key in enumerate(("DOMAIN_MIN", "DOMAIN_MAX")):
        if key in keywords:
            domain[end] = _numbers(*keywords[key], 3)
    if (key := f"LUT_{kind}_INPUT_RANGE") in keywords:
        domain[:] = np.array(_numbers(*keywords[key], 2))[:, None]
    if (domain[0] >= domain[1]).any():
        raise ValueError("its domain ends before it starts")
    return domain


def _numbers(line: int, words: list[str], count: int) -> list[float]:
    try:
        # Some programs write the decimal comma of their user's language.
        numbers = [float(word.rstrip(",").replace(",", ".")) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(abs(number) < 1e30 for number in numbers):
        raise ValueError(f"line {line} should hold {count} number{'s' * (count > 1)}")
    return numbers

"""Checksums, spelled as `xxhsum -H2`, `md5sum` and `sha256sum` print them."""

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, TypeAlias

import xxhash

from reelmend.core.base.arrays import Array

Algorithm: TypeAlias = Literal["xxh128", "md5", "sha256"]
Bytes: TypeAlias = bytes | bytearray | memoryview | Array
"""A contiguous part of a file. Files are passed around in parts, so that samples need not be copied."""


def hasher(algorithm: Algorithm) -> Any:
    return xxhash.xxh3_128() if algorithm == "xxh128" else hashlib.new(algorithm, usedforsecurity=False)


def checksum_of(parts: Iterable[Bytes], algorithm: Algorithm = "xxh128") -> str:
    state = hasher(algorithm)
    for part in parts:
        state.update(part)
    return str(state.hexdigest())


def checksum_of_file(path: Path, algorithm: Algorithm = "xxh128", check: Callable[[], None] = lambda: None) -> str:
    """`check` is called now and then, and may raise to stop."""
    state, block = hasher(algorithm), memoryview(bytearray(256 * 1024))
    with path.open("rb", buffering=0) as file:
        while count := file.readinto(block):
            check()
            state.update(block[:count])
    return str(state.hexdigest())

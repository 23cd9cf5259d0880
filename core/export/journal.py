"""The record of each frame. It is written before the frame gets its name, so no finished frame is ever unknown."""

import json
import secrets
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NotRequired, Self, TypedDict

import numpy as np

_START = b'{"index": '


class Crop(TypedDict):
    step: str
    area: int
    box: list[int]
    before: str
    """A PNG file in base 64."""
    after: str


class Record(TypedDict):
    """One line of a journal, and of the report."""

    index: int
    number: int
    recipe: str
    source: NotRequired[str]
    source_checksum: NotRequired[str]
    output: NotRequired[str]
    output_checksum: NotRequired[str]
    copies: NotRequired[dict[str, str]]
    """The checksums of further files that repeat the frame, by name."""
    mask_checksum: NotRequired[str]
    changed_share: NotRequired[float]
    repairs: NotRequired[dict[str, int]]
    starts_shot: NotRequired[bool]
    placed_by: NotRequired[str]
    """What a capture's frame was held by, if not a whole perforation."""
    crops: NotRequired[list[Crop]]
    skipped: NotRequired[str]
    """Why the frame could not be read."""


class Journal:
    """A file of its own for each run of frames, so that machines sharing a disk never write to the same one."""

    def __init__(self, folder: Path) -> None:
        self._file = (folder / f"{time.time_ns():020}-{secrets.token_hex(4)}.journal").open("wb", buffering=0)

    def add(self, record: Record) -> None:
        line = memoryview(json.dumps(record).encode() + b"\n")
        while line:
            line = line[self._file.write(line) :]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


def journals_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.journal"))


class Ledger:
    """The records in some journals and reports, by frame. They stay on the disk: a reel may have millions.

    Of several for one frame the last counts, unless an earlier one follows the recipe and it does not.
    """

    def __init__(self, files: Sequence[Path], frames: range, recipe: str = "") -> None:
        self._files, self._frames = files, frames
        self._homes = np.full(len(frames), -1, np.int32)
        self._offsets = np.zeros(len(frames), np.int64)
        self.reaching_beyond: set[Path] = set()
        """The files that also tell of other frames."""
        current = np.zeros(len(frames), bool)
        for home, path in enumerate(files):
            for offset, record in _records(path):
                if record["index"] not in frames:
                    self.reaching_beyond.add(path)
                    continue
                place = record["index"] - frames.start
                if record["recipe"] == recipe or not current[place]:
                    self._homes[place], self._offsets[place], current[place] = home, offset, record["recipe"] == recipe

    def __iter__(self) -> Iterator[tuple[int, Record | None]]:
        file: BinaryIO | None = None
        opened = -1
        try:
            for index, home, offset in zip(self._frames, self._homes, self._offsets, strict=True):
                if home < 0:
                    yield index, None
                    continue
                if file is None or home != opened:
                    if file:
                        file.close()
                    file, opened = self._files[int(home)].open("rb"), int(home)
                file.seek(int(offset))
                yield index, _parsed(file.readline())
        finally:
            if file:
                file.close()


def _records(path: Path) -> Iterator[tuple[int, Record]]:
    offset = 0
    with path.open("rb") as file:
        for line in file:
            if record := _parsed(line):
                yield offset, record
            offset += len(line)


def _parsed(line: bytes) -> Record | None:
    """None for a line that is no record, or was cut off by a kill."""
    if not line.startswith(_START):
        return None
    try:
        record: Record = json.loads(line.rstrip(b",\r\n"))
    except ValueError:
        return None
    return record if isinstance(record["index"], int) and "recipe" in record else None

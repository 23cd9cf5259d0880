"""Finds the files of a sequence from a folder, one of its frames, or a pattern."""

import itertools
import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from reelmend.core.errors import ReelmendError
from reelmend.core.media.limits import check_frame_count
from reelmend.core.media.stills.formats import SUFFIXES

STILL_SUFFIXES = frozenset(itertools.chain(*SUFFIXES.values()))
VIDEO_SUFFIXES = frozenset(
    {".mkv", ".mov", ".mp4", ".m4v", ".avi", ".mxf", ".webm", ".mpg", ".mpeg", ".vob", ".ts", ".mts", ".m2ts"}
    | {".dv", ".wmv", ".flv", ".ogv", ".y4m", ".nut"}
)
_DIGITS = re.compile(r"([0-9]+)")
_PLACEHOLDER = re.compile(r"%0?[0-9]*d|#+")


@dataclass(frozen=True)
class Listing:
    """A name for every number. A frame that is missing keeps its place, under the name it should have."""

    folder: Path
    names: Sequence[str]
    numbers: Sequence[int]
    warnings: tuple[str, ...] = ()


def is_still(name: str) -> bool:
    return name[name.rfind(".") :].lower() in STILL_SUFFIXES


def visible_files(folder: Path) -> list[str]:
    with os.scandir(folder) as entries:
        return [entry.name for entry in entries if not entry.name.startswith(".") and not entry.is_dir()]


def list_folder(folder: Path) -> Listing:
    """The folder's one sequence. A few stray pictures beside it are left out, with a warning."""
    names = sorted(filter(is_still, visible_files(folder)))
    if not names:
        raise ReelmendError(f"{folder} holds no PNG, JPEG, TIFF, DPX, EXR or Cineon frames.")
    kinds = defaultdict(list)
    for name in names:
        kinds[_kind(name)].append(name)
    first, *others = sorted((run for kind in kinds.values() for run in _runs(kind)), key=len, reverse=True)
    if others and len(first) == 1 and len({suffix for _, suffix in kinds}) == 1:
        note = f"The files in {folder} are not numbered alike, so they are taken in the order of their names."
        return Listing(folder, names, range(len(names)), (note,))
    if others and 2 * len(others[0]) > len(first):
        raise ReelmendError(
            f"{folder} holds more than one sequence, such as {first[0][1]} and {others[0][0][1]};"
            " name a frame of the one you want."
        )
    strays = sum(map(len, others))
    stray_note = f"{others[0][0][1]}{_and_more(strays)} in {folder} did not fit the sequence." if others else ""
    return _listing(folder, first, stray_note)


def list_around(frame: Path) -> Listing:
    """The sequence that a file belongs to, which may be that file alone."""
    kind = _kind(frame.name)
    names = [name for name in visible_files(frame.parent) if _kind(name) == kind]
    # On a disk that ignores letter case, the name typed may differ from the one listed.
    own = frame.name if frame.name in names else next((n for n in names if n.lower() == frame.name.lower()), None)
    if own is None:
        return Listing(frame.parent, [frame.name], range(1))
    return _listing(frame.parent, next(run for run in _runs(names) if any(name == own for _, name in run)))


def list_pattern(pattern: Path) -> Listing | None:
    """The frames that `scan_%06d.dpx` or `scan_####.dpx` stands for; None if the name is no pattern."""
    places = list(_PLACEHOLDER.finditer(pattern.name))
    if not places or not pattern.parent.is_dir():
        return None
    before, after = pattern.name[: places[-1].start()], pattern.name[places[-1].end() :]
    heads = "|".join(re.escape(head) for head in {before, before.replace("%%", "%")})
    shape = re.compile(f"(?:{heads})([0-9]+)(?i:{re.escape(after)})")
    matches = filter(None, map(shape.fullmatch, visible_files(pattern.parent)))
    run = sorted((int(match[1]), match[0]) for match in matches)
    if not run:
        raise ReelmendError(f"No file matches {pattern}.")
    return _listing(pattern.parent, run)


def _kind(name: str) -> tuple[str, str]:
    stem, _, suffix = name.rpartition(".")
    return _DIGITS.sub("/", stem), suffix.lower()


def _runs(names: list[str]) -> list[list[tuple[int, str]]]:
    """Sorts names that differ only in their digits into sequences, as (number, name)."""
    sample = _DIGITS.findall(names[0])
    if not sample:
        return [[(0, name)] for name in names]
    if len(sample) == 1:
        return [sorted((int(_DIGITS.findall(name)[0]), name) for name in names)]
    fields = [_DIGITS.findall(name) for name in names]
    values = [{int(each[place]) for each in fields} for place in range(len(sample))]
    varying = [place for place in range(len(sample)) if len(values[place]) > 1]
    # The frame number is the field that varies most, and in the smallest steps.
    counter = max(varying, key=lambda p: (len(values[p]), min(values[p]) - max(values[p]), p), default=len(sample) - 1)
    others = [len(values[place]) for place in varying if place != counter]
    if len(values[counter]) == len(names) and any(count > max(2, len(names) / 4) for count in others):
        # A second field that keeps changing is a time stamp, not the name of another reel.
        return [sorted((int(each[counter]), name) for each, name in zip(fields, names, strict=True))]
    runs = defaultdict(list)
    for each, name in zip(fields, names, strict=True):
        runs[(*each[:counter], *each[counter + 1 :])].append((int(each[counter]), name))
    return [sorted(run) for run in runs.values()]


def _listing(folder: Path, run: list[tuple[int, str]], note: str = "") -> Listing:
    check_frame_count(folder, len(run))
    notes = (note,) if note else ()
    step = 0
    for (number, name), (following, other) in itertools.pairwise(run):
        if number == following:
            raise ReelmendError(f"{folder} has two files for frame {number}, {name} and {other}; remove one.")
        step = math.gcd(step, following - number)
    first, last, step = run[0][0], run[-1][0], step or 1
    missing = (last - first) // step + 1 - len(run)
    if not missing:
        return Listing(folder, [name for _, name in run], range(first, last + 1, step), notes)
    gap = next(_renumbered(*a, a[0] + step) for a, b in itertools.pairwise(run) if b[0] - a[0] > step)
    if missing > len(run):
        note = f"The numbers in {folder} jump, first at {gap}; the {len(run)} frames there are taken in order."
        return Listing(folder, [name for _, name in run], [number for number, _ in run], (*notes, note))
    check_frame_count(folder, len(run) + missing)
    names = []
    for (number, name), (following, _) in itertools.pairwise([*run, (last + step, "")]):
        names += [name, *(_renumbered(number, name, absent) for absent in range(number + step, following, step))]
    note = f"{folder / gap}{_and_more(missing)} {'is' if missing == 1 else 'are'} missing from the sequence."
    return Listing(folder, names, range(first, last + 1, step), (*notes, note))


def _renumbered(number: int, name: str, new_number: int) -> str:
    field = [match for match in _DIGITS.finditer(name) if int(match[0]) == number]
    if not field:
        return f"frame {new_number}"
    return f"{name[: field[-1].start()]}{new_number:0{len(field[-1][0])}}{name[field[-1].end() :]}"


def _and_more(count: int) -> str:
    return f" and {count - 1:,} more" if count > 1 else ""

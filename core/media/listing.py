"""Finds the files of a sequence from a folder, one of its frames, or a pattern."""

import contextlib
import dataclasses
import itertools
import math
import operator
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.limits import check_frame_count
from reelmend.core.media.stills import tiff
from reelmend.core.media.stills.formats import NAMES, SUFFIXES, format_of

STILL_SUFFIXES = frozenset(itertools.chain(*SUFFIXES.values()))
VIDEO_SUFFIXES = frozenset(
    {".mkv", ".mov", ".mp4", ".m4v", ".avi", ".mxf", ".webm", ".mpg", ".mpeg", ".vob", ".ts", ".mts", ".m2ts"}
    | {".dv", ".wmv", ".flv", ".ogv", ".y4m", ".nut"}
)
_DIGITS = re.compile(r"[0-9]+")
_TO_ZEROS = str.maketrans("123456789", "0" * 9)
_PLACEHOLDER = re.compile(r"%0?[0-9]*d|#+")
_FEWEST_PAGES_OF_A_REEL = 3
"""In a file with numbered neighbours. Two are more likely a frame and its infrared pass."""

_Run: TypeAlias = list[tuple[int, str]]
"""A sequence's numbers and names, in order."""
_Kind: TypeAlias = dict[str, tuple[str, ...]]
"""Names that differ only in their digits, each with its runs of digits."""


@dataclasses.dataclass(frozen=True)
class Listing:
    """A name for every number. A frame that is missing keeps its place, under the name it should have."""

    folder: Path
    names: Sequence[str]
    numbers: Sequence[int]
    warnings: tuple[str, ...] = ()
    sounds: tuple[str, ...] = ()
    """The WAV files among the frames."""
    stack: Path | None = None
    """The one file, if the frames are its pages. They are then named as they will be written."""
    pages: Sequence[int] = ()
    richest: int = 0
    """The index of the page with the most channels and bits."""


def is_still(name: str) -> bool:
    return name[name.rfind(".") :].lower() in STILL_SUFFIXES


def list_folder(folder: Path) -> Listing:
    """The folder's one sequence. A few stray pictures beside it are left out, with a warning."""
    files = _visible_files(folder)
    kinds = _kinds(files)
    if not kinds:
        raise ReelmendError(f"{folder} holds no {NAMES} frames.")
    runs = (run for kind in kinds.values() for run in _runs(kind))
    first, *others = sorted(runs, key=lambda run: (-len(run), run[0][1]))
    if others and len(first) == 1 and len({shape[-1] for shape in kinds}) == 1:
        note = f"The files in {folder} are not numbered alike, so they are taken in the order of their names."
        names = sorted(itertools.chain(*kinds.values()))
        return _with_sounds(Listing(folder, names, range(len(names)), (note,)), files)
    if others and 2 * len(others[0]) > len(first):
        raise ReelmendError(
            f"{folder} holds more than one sequence, such as {first[0][1]} and {others[0][0][1]};"
            " name a frame of the one you want."
        )
    strays = sum(map(len, others))
    stray_note = f"{others[0][0][1]}{_and_more(strays)} in {folder} did not fit the sequence." if others else ""
    return _with_sounds(_listing(folder, first, stray_note), files)


def list_exposures(path: Path) -> Listing:
    """Every picture of a folder, or beside a file, in natural order. Brackets are named in too many ways to number."""
    folder = path if path.is_dir() else path.parent
    files = _visible_files(folder)
    suffixes = [Path(name).suffix.lower() for name in files if is_still(name)]
    if not suffixes:
        raise ReelmendError(f"{folder} holds no {NAMES} frames.")
    suffix = max(sorted(set(suffixes)), key=suffixes.count) if path.is_dir() else path.suffix.lower()
    names = [name for name in files if name.lower().endswith(suffix)]
    names.sort(key=lambda name: _DIGITS.sub(lambda digits: digits[0].zfill(20), Path(name).stem))
    runs = [run for kind in _kinds(names).values() for run in _runs(kind)]
    # One plain run of numbers shows where a file is missing, which would put all later frames out of step.
    listing = _listing(folder, runs[0]) if len(runs) == 1 else Listing(folder, names, range(len(names)))
    return _with_sounds(listing, files)


def list_around(frame: Path) -> Listing:
    """The sequence that a file belongs to, which may be that file alone."""
    files = _visible_files(frame.parent)
    (shape,) = _kinds([frame.name])
    kind = _kinds(files).get(shape, {})
    # On a disk that ignores letter case, the name typed may differ from the one listed.
    own = frame.name if frame.name in kind else next((n for n in kind if n.lower() == frame.name.lower()), None)
    if own is None:
        return Listing(frame.parent, [frame.name], range(1))
    run = next(run for run in _runs(kind) if any(name == own for _, name in run))
    return _with_sounds(_listing(frame.parent, run), files)


def list_pattern(pattern: Path) -> Listing | None:
    """The frames that `scan_%06d.dpx` or `scan_####.dpx` stands for; None if the name is no pattern."""
    places = list(_PLACEHOLDER.finditer(pattern.name))
    if not places or not pattern.parent.is_dir():
        return None
    before, after = pattern.name[: places[-1].start()], pattern.name[places[-1].end() :]
    heads = "|".join(re.escape(head) for head in {before, before.replace("%%", "%")})
    shape = re.compile(f"(?:{heads})([0-9]+)(?i:{re.escape(after)})")
    files = _visible_files(pattern.parent)
    run = _in_order((int(match[1]), match[0]) for match in map(shape.fullmatch, files) if match)
    if not run:
        raise ReelmendError(f"No file matches {pattern}.")
    return _with_sounds(_listing(pattern.parent, run), files)


def paged(listing: Listing, asked: Path) -> Listing:
    """The pages of a TIFF file of many, if it is alone or was `asked` for by name. Otherwise the listing as it is."""
    alone = len(listing.names) == 1
    path = listing.folder / listing.names[0] if alone else asked
    try:
        if not path.is_file() or path.suffix.lower() in SUFFIXES["raw"]:
            return listing
        with path.open("rb") as file:
            found = tiff.pages(path) if format_of(file.read(4)) == "tiff" else None
    except (OSError, ReelmendError):  # named when the frame is read
        return listing
    if found is None:
        return listing
    count = len(found.frames)
    notes = (f"{path} is cut off or corrupt after frame {count - 1}; any later pages are lost.",) * found.broken
    if count < (2 if alone else _FEWEST_PAGES_OF_A_REEL):
        return dataclasses.replace(listing, warnings=(*listing.warnings, *notes))
    check_frame_count(path, count)
    if found.others:
        notes += (f"{path} has pages unlike its frames, {found.others:,} in all, which are left behind.",)
    names = [f"{path.stem}_{index:06}{path.suffix}" for index in range(count)]
    warnings = (*(listing.warnings if alone else ()), *notes)
    return Listing(listing.folder, names, range(count), warnings, listing.sounds, path, found.frames, found.richest)


def sounds_in(folder: Path) -> list[str]:
    with contextlib.suppress(OSError):
        return sorted(filter(_is_sound, _visible_files(folder)))
    return []


def _is_sound(name: str) -> bool:
    return name[-4:].lower() == ".wav"


def _visible_files(folder: Path) -> list[str]:
    with os.scandir(folder) as entries:
        return [entry.name for entry in entries if entry.name[0] != "." and not entry.is_dir()]


def _with_sounds(listing: Listing, files: list[str]) -> Listing:
    return dataclasses.replace(listing, sounds=tuple(filter(_is_sound, files)))


def _kinds(names: Iterable[str]) -> dict[tuple[str, ...], _Kind]:
    """The stills, by the text around their digits, with the suffix last."""
    # A reel has few spellings once its digits are all zeros, and only those need taking apart.
    spellings = defaultdict(list)
    for name in names:
        spellings[name.translate(_TO_ZEROS)].append(name)
    kinds: dict[tuple[str, ...], _Kind] = defaultdict(dict)
    for spelling, alike in spellings.items():
        if is_still(spelling):
            stem, _, suffix = spelling.rpartition(".")
            columns = [map(operator.itemgetter(slice(*each.span())), alike) for each in _DIGITS.finditer(stem)]
            fields = zip(*columns, strict=True) if columns else [()]
            kind = kinds[(*_DIGITS.split(stem), suffix.lower())]
            for name, digits in zip(alike, fields, strict=True):  # `update` would hold the interpreter lock throughout
                kind[name] = digits
    return kinds


def _in_order(frames: Iterable[tuple[int, str]]) -> _Run:
    return sorted(frames, key=operator.itemgetter(0))


def _runs(kind: _Kind) -> list[_Run]:
    count = len(next(iter(kind.values())))
    if not count:
        return [[(0, name)] for name in kind]
    if count == 1:
        return [_in_order((int(fields[0]), name) for name, fields in kind.items())]
    values = [{int(fields[place]) for fields in kind.values()} for place in range(count)]
    varying = [place for place in range(count) if len(values[place]) > 1]
    # The frame number is the field that varies most, and in the smallest steps.
    counter = max(varying, key=lambda p: (len(values[p]), min(values[p]) - max(values[p]), p), default=count - 1)
    others = [len(values[place]) for place in varying if place != counter]
    if len(values[counter]) == len(kind) and any(each > max(2, len(kind) / 4) for each in others):
        # A second field that keeps changing is a time stamp, not the name of another reel.
        return [_in_order((int(fields[counter]), name) for name, fields in kind.items())]
    runs = defaultdict(list)
    for name, fields in kind.items():
        runs[(*fields[:counter], *fields[counter + 1 :])].append((int(fields[counter]), name))
    return [_in_order(run) for run in runs.values()]


def _listing(folder: Path, run: _Run, note: str = "") -> Listing:
    check_frame_count(folder, len(run))
    notes = (note,) if note else ()
    step = 0
    for (number, name), (following, other) in itertools.pairwise(run):
        if number == following:
            twins = " and ".join(sorted((name, other)))
            raise ReelmendError(f"{folder} has two files for frame {number}, {twins}; remove one.")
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

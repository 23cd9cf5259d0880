"""An export with every choice made: what goes where, in which format."""

import math
import os
import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.export.options import SEQUENCE_FORMATS, VIDEO_FORMATS, ExportOptions
from reelmend.core.media.listing import VIDEO_SUFFIXES
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import Source
from reelmend.core.media.stills.formats import SUFFIXES
from reelmend.core.media.timing import exact_rate, timecode_after, timecode_at
from reelmend.core.media.turning import Turn
from reelmend.core.project.model import Project
from reelmend.core.render.framer import may_reshape
from reelmend.core.steps.reframe.framing import Shape

_SPELLINGS = {"tif": "tiff", "jpg": "jpeg", "openexr": "exr", "cin": "cineon", "mkv": "ffv1", "mov": "prores"}
_SPELLINGS |= dict.fromkeys(("mp4", "x264", "avc"), "h264") | dict.fromkeys(("proreshq", "prores422hq"), "prores")
_CONTAINERS = {"ffv1": (".mkv",), "prores": (".mov", ".mkv"), "prores4444": (".mov", ".mkv")}
_FASTEST = 240
"""Frames a second, as for `source.rate`."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """It pickles, so that other machines can each do some of its frames."""

    project: Project
    options: ExportOptions
    frames: range
    output: Path
    """Absolute: a folder, a video, or the file for a single frame."""
    output_as_typed: Path
    """With its links, which may lead elsewhere on another machine."""
    format: str
    single_file: bool
    masks: Path | None
    compare: Path | None
    rate: Fraction
    repeats: Fraction
    """The output's frames for each of the source's, on average."""
    turn: Turn | None = None
    """Done to the pictures, where the output has no display matrix that every player heeds."""
    shape: Shape | None = None
    """The frames' size and pixel aspect, if not the source's."""
    reviewed: frozenset[str] = frozenset()
    """The first piece of each track that was accepted before the options had their say."""
    recipe: str = ""
    """A digest of all that decides the frames. Only frames made to the same recipe are resumed onto."""
    workshops: tuple[tuple[Path, Path], ...] = ()
    """For each folder that receives frames, the folder in which they are written before they move there."""

    @property
    def is_video(self) -> bool:
        return self.format in VIDEO_FORMATS

    @property
    def folder(self) -> Path:
        return self.output.parent if self.single_file else self.output

    @property
    def work_folder(self) -> Path:
        """Holds the journal and unfinished files until the export is complete."""
        return self.output.with_name(f".{self.output.name}.reelmend-work")

    def report_path(self, suffix: str) -> Path:
        return self.output.with_name(f"{self.output.name}.report{suffix}")

    @property
    def length(self) -> int:
        """In the output's frames."""
        return self.places(self.frames[-1]).stop - self.places(self.frames.start).start

    def pixel_aspect(self, source: Source) -> Fraction:
        return self.shape.pixel_aspect if self.shape else source.info.pixel_aspect

    def places(self, index: int) -> range:
        """The frames that show this one, counted in an export of the whole reel."""
        return range(*(math.floor(edge * self.repeats + Fraction(1, 2)) for edge in (index, index + 1)))

    def timecode(self, source: Source, place: int) -> str | None:
        start = source.info.timecode
        return start and timecode_after(timecode_at(start, source.info.rate, self.rate), place, self.rate)

    def frame_paths(self, source: Source, index: int) -> list[Path]:
        if self.single_file:
            return [] if self.is_video else [self.output]
        own = isinstance(source.scan, SequenceSource) and self.format == source.info.format
        return [self.output / (name if own else _with_suffix(name, self.format)) for name in self._names(source, index)]

    def mask_paths(self, source: Source, index: int) -> list[Path]:
        return [self.masks / _with_suffix(name, "png") for name in self._names(source, index)] if self.masks else []

    def _names(self, source: Source, index: int) -> list[str]:
        scan = source.scan
        if not isinstance(scan, SequenceSource):
            return [f"{place:06}.png" for place in self.places(index)]
        if self.repeats == 1:
            return [scan.names[index]]
        return [_renumbered(scan.names[0], scan.numbers[0], scan.numbers[0] + place) for place in self.places(index)]


def plan(source: Source, project: Project, output: str | os.PathLike[str], options: ExportOptions) -> Job:
    """Checks the request. It writes nothing."""
    frames = range(len(source)) if options.frames is None else options.frames
    if not frames or frames.step != 1 or frames.start < 0 or frames.stop > len(source):
        raise ReelmendError(
            f"The frames to export must be an unbroken range within the {len(source)} of {source.path}."
        )
    if options.jobs is not None and options.jobs < 1:
        raise ReelmendError(f"The number of jobs must be at least 1, not {options.jobs}.")
    target = _absolute(output)
    suffix = "" if target.is_dir() else target.suffix.lower()
    format = _format(source, target, suffix, options.format, may_reshape(project))
    rate = _rate(source, options.rate)
    if suffix in SUFFIXES.get(format, ()) and rate != source.info.rate:
        raise ReelmendError(f"{target} names one picture, which cannot be repeated for another rate; name a folder.")
    if suffix in SUFFIXES.get(format, ()) and len(frames) > 1:
        raise ReelmendError(f"{target} names one picture, but there are {len(frames)} frames; name a folder.")
    if format in VIDEO_FORMATS and options.scheduler:
        raise ReelmendError(f"A farm writes frames, not a video such as {target}; export to a folder, then convert it.")
    if options.compare and Path(options.compare).suffix.lower() not in VIDEO_FORMATS.values():
        raise ReelmendError(f"The before and after video, {options.compare}, must end in .mp4, .mov or .mkv.")
    return Job(
        project=project,
        options=options,
        frames=frames,
        output=target,
        output_as_typed=Path(output),
        format=format,
        single_file=format in VIDEO_FORMATS or suffix in SUFFIXES[format],
        masks=options.masks and _absolute(options.masks),
        compare=options.compare and _absolute(options.compare),
        rate=rate,
        repeats=rate / source.info.rate,
        turn=source.scan.turn if suffix not in (".mov", ".mp4") else None,
        reviewed=frozenset(
            track.pieces[0].packed for track in project.edits.tracks.tracks if track.state == "accepted"
        ),
    )


def _rate(source: Source, asked: float | None) -> Fraction:
    own = source.info.rate
    if asked is None:
        return own
    if not 1 <= asked <= _FASTEST:
        raise ReelmendError(f"The rate to export at must be from 1 to {_FASTEST} frames a second, not {asked:g}.")
    if (rate := exact_rate(asked)) < own:
        raise ReelmendError(
            f"{source.path} runs at {float(own):.5g} frames a second, so {float(rate):.5g} would lose some;"
            " to slow it down, set source.rate."
        )
    return rate


def _absolute(path: str | os.PathLike[str]) -> Path:
    """With links and `..` in its folders resolved. A last part that is a link keeps its name, for the report's sake."""
    whole = Path(path).absolute()
    whole = Path(os.path.realpath(whole)) if whole.name == ".." else Path(os.path.realpath(whole.parent), whole.name)
    if not whole.name:
        raise ReelmendError(f"{whole} is the top of a disk, which leaves no place for the report; name a folder in it.")
    return whole


def format_named(asked: str | None) -> str | None:
    """Our name for a format, however it was spelled."""
    format = asked and "".join(filter(str.isalnum, asked.lower()))
    return format and _SPELLINGS.get(format, format)


def _format(source: Source, output: Path, suffix: str, asked: str | None, reshaped: bool) -> str:
    format = format_named(asked)
    own = source.info.format if isinstance(source.scan, SequenceSource) else None
    # These are written only into a copy of their own file, or not at all.
    own = "tiff" if own == "raw" else "dpx" if own == "cineon" and reshaped else own
    if format and format not in (*SEQUENCE_FORMATS, *VIDEO_FORMATS, own):
        names = ", ".join((*SEQUENCE_FORMATS, *VIDEO_FORMATS))
        raise ReelmendError(f"There is no output format called {asked!r}; choose from {names}.")
    if suffix in VIDEO_FORMATS.values():
        format = format or next(name for name, usual in VIDEO_FORMATS.items() if usual == suffix)
        if format not in VIDEO_FORMATS:
            raise ReelmendError(f"{output} names a video, but {format} frames go in a folder.")
    elif suffix in VIDEO_SUFFIXES:
        raise ReelmendError(f"{output} is not a kind of video that can be written; use .mkv, .mov or .mp4.")
    elif named := next((name for name, suffixes in SUFFIXES.items() if suffix in suffixes), None):
        if (format or named) != named or named not in (*SEQUENCE_FORMATS, own):
            raise ReelmendError(f"{output} cannot be written as {format or named}; change its suffix.")
        format = named
    if format in VIDEO_FORMATS and suffix not in _CONTAINERS.get(format, VIDEO_FORMATS.values()):
        raise ReelmendError(f"{format} needs an output file that ends in {VIDEO_FORMATS[format]}, not {output}.")
    # Saving a JPEG again would change pixels that nothing repaired.
    return format or (own if own and own != "jpeg" else "png")


def _renumbered(name: str, number: int, new: int) -> str:
    stem, dot, suffix = name.rpartition(".")
    runs = list(re.finditer(r"\d+", stem))
    found = next((run for run in reversed(runs) if int(run[0]) == number), None)
    if found is None:
        return f"{stem}_{new:06}{dot}{suffix}"
    return f"{stem[: found.start()]}{new:0{len(found[0])}}{stem[found.end() :]}{dot}{suffix}"


def _with_suffix(name: str, format: str) -> str:
    stem, dot, suffix = name.rpartition(".")
    return name if dot + suffix.lower() in SUFFIXES[format] else (stem or name) + SUFFIXES[format][0]

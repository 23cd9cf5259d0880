"""A source made of stills: a file for each frame, or the pages of one TIFF."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.media.checksum import Algorithm, checksum_of_file
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.limits import check_picture
from reelmend.core.media.listing import Listing, paged, sounds_in
from reelmend.core.media.order import disorder, spread
from reelmend.core.media.settings import SourceSettings
from reelmend.core.media.source import Source, SourceInfo, UnreadableFrame
from reelmend.core.media.stills.formats import read_still
from reelmend.core.media.stills.header import Header
from reelmend.core.media.stills.raw import Balance, RawHeader
from reelmend.core.media.timing import timecode_after

_TRIES = 8
"""Frames from the start that are tried as the model of the rest, since a damaged head may be several long."""
_GLANCES = 200
"""Files, spread over the reel, whose size or header is looked at on opening."""
_REDUCIBLE = "png", "tiff", "bmp", "jpeg"
"""Formats whose writers save a plain frame, such as black leader, with fewer channels or bits."""


class SequenceSource(Source):
    def __init__(self, path: Path, listing: Listing, settings: SourceSettings) -> None:
        self._listing = listing = paged(listing, path)
        self.path, self.folder, self.names, self.numbers = path, listing.folder, listing.names, listing.numbers
        self._settings = settings
        self._checksums: dict[str, str] = {}
        self._canvas: Box | None = None
        self._balance: Balance | None = None
        index, model = self._model_frame()
        header = _header(model)
        self._balance = header.balance if isinstance(header, RawHeader) else None
        self._display: Box = getattr(header, "display", model.box)
        notes = [*listing.warnings, *self._other_pictures(index, header)]
        if header.format == "exr":
            self._canvas, more = self._windows(model)
            model, notes = self._placed(model), [*notes, *more]
        layout = self._widest(index, model)
        if not listing.stack:
            notes += disorder(self.folder, self.names)
        rate = header.rate or Fraction(24)
        sound, sound_notes = (settings.sound, ()) if settings.sound else self._sound_beside(listing.sounds)
        self.info = SourceInfo(
            len(self.names),
            model.width,
            model.height,
            self._corrected(layout),
            header.format,
            rate,
            header.upright_aspect,
            header.timecode and timecode_after(header.timecode, -index, rate),
            (*notes, *sound_notes),
            sound,
        )

    def file(self, index: int) -> Path:
        return self._listing.stack or self.folder / self.names[index]

    def files(self) -> Iterator[Path]:
        return map(self.file, range(1 if self._listing.stack else len(self.names)))

    def checksum(self, index: int, algorithm: Algorithm) -> str:
        """That of the frame's file, which for the pages of one is worked out once."""
        if not self.file(index).exists():  # and yet exported, since it was rebuilt
            return "missing"
        if not self._listing.stack:
            return checksum_of_file(self.file(index), algorithm)
        status = self._listing.stack.stat()
        if (key := f"{algorithm} {status.st_size} {status.st_mtime_ns}") not in self._checksums:
            self._checksums[key] = checksum_of_file(self._listing.stack, algorithm)
        return self._checksums[key]

    def bytes_of(self, index: int) -> int:
        """What the frame takes on disk; 0 if it is missing."""
        with contextlib.suppress(OSError):
            return self.file(index).stat().st_size // (len(self.names) if self._listing.stack else 1)
        return 0

    def read(self, index: int) -> Frame:
        try:
            frame, info = self._placed(self._still(index)), self.info
        except ReelmendError as error:
            raise UnreadableFrame(str(error)) from error
        own = frame.layout
        ours, theirs = _shape(info.width, info.height, info.layout), _shape(frame.width, frame.height, own)
        if ours == theirs:
            return frame if own == info.layout else dataclasses.replace(frame, layout=info.layout)
        fits = _is_reducible(frame) and not info.layout.floating and _joined(info.layout, own) == info.layout
        if not fits or (frame.width, frame.height) != (info.width, info.height):
            raise UnreadableFrame(f"{self.file(index)} is {theirs}, but the other frames are {ours}.")
        narrow = dataclasses.replace(info.layout, model=own.model, bits=own.bits, has_alpha=own.has_alpha)
        return converted(dataclasses.replace(frame, layout=narrow), info.layout)

    def _still(self, index: int) -> Frame:
        if not self._listing.stack:
            return read_still(self.file(index), balance=self._balance)
        try:
            return read_still(self.file(index), self._listing.pages[index])
        except ReelmendError as error:
            raise ReelmendError(f"Frame {index} of {error}") from error

    def _model_frame(self) -> tuple[int, Frame]:
        """The first frame that a later one resembles, so that a damaged or odd first frame is the one blamed."""
        seen: dict[object, tuple[int, Frame]] = {}
        errors = []
        count = len(self.names)
        for index in sorted({*range(min(count, _TRIES)), count // 2, count - 1}):
            try:
                frame = self._still(index)
            except ReelmendError as error:
                errors.append(error)
                continue
            kind = getattr(frame.header, "display", frame.box), _is_reducible(frame) or _shape(0, 0, frame.layout)
            if kind in seen:
                return seen[kind]
            seen[kind] = index, frame
        if not seen:
            raise errors[0]
        return next(iter(seen.values()))

    def _widest(self, index: int, model: Frame) -> Layout:
        """A layout that holds the model and the richest frame, which is looked for in the largest other file."""
        richest = self._listing.richest
        if not self._listing.stack and _is_reducible(model):
            by_size = {self.bytes_of(each): each for each in spread(len(self.names), _GLANCES)}
            richest = by_size.get(max(by_size.keys() - {self.bytes_of(index)}, default=-1), index)
        if richest != index and _is_reducible(model):
            with contextlib.suppress(ReelmendError):
                frame = self._still(richest)
                if _is_reducible(frame) and frame.box == model.box:
                    wider = _joined(model.layout, frame.layout) != model.layout
                    return _joined(frame.layout, model.layout) if wider else model.layout
        return model.layout

    def _windows(self, model: Frame) -> tuple[Box, list[str]]:
        """What the frames of an EXR sequence cover: their data window, or the display window if that moves."""
        from reelmend.core.media.stills import exr

        header = model.header
        assert isinstance(header, exr.ExrHeader)
        windows = {header.window}
        for path in filter(Path.is_file, map(self.file, spread(len(self.names), _GLANCES))):
            with contextlib.suppress(ReelmendError):
                window, display, _ = exr.glance(path)
                windows |= {window} if display == header.display else set()
        if len(windows) == 1:
            return header.window, []
        check_picture(self.path, header.display.width, header.display.height, len(header.order), model.samples.itemsize)
        return header.display, [
            f"The data window moves from frame to frame in {self.folder}, so the display window is restored. Only EXR"
            " output keeps what lies outside it, and there each frame is cut to its own data window again."
        ]

    def _placed(self, frame: Frame) -> Frame:
        if self._canvas is None:
            return frame
        from reelmend.core.media.stills import exr

        header = frame.header
        if not isinstance(header, exr.ExrHeader) or header.window == self._canvas:
            return frame
        # A frame of another picture altogether is left as it is, to be refused for its size.
        return exr.placed(frame, self._canvas) if header.display == self._display else frame

    def _other_pictures(self, index: int, header: Header) -> list[str]:
        if not header.unrestored:
            return []
        hint = "; name one file of many pages to take them as frames" * (
            header.format == "tiff" and len(self.names) > 1
        )
        return [f"Only one picture of {self.file(index)} is restored, not its {', '.join(header.unrestored)}{hint}."]

    def _corrected(self, layout: Layout) -> Layout:
        if self._settings.transfer != "auto":
            layout = dataclasses.replace(layout, transfer=self._settings.transfer)
        if self._settings.range != "auto":
            layout = dataclasses.replace(layout, full_range=self._settings.range == "full")
        return layout

    def _sound_beside(self, inside: tuple[str, ...]) -> tuple[Path | None, tuple[str, ...]]:
        """The one WAV among the frames, or one named after them or their folder. Any other near them is named."""
        folder = self.folder.resolve()
        if len(inside) == 1 and len(self.names) > 1:
            return folder / inside[0], ()
        stems = Path(self.names[0]).stem.rstrip("0123456789").rstrip("._- "), folder.name
        for place, stem, suffix in itertools.product((folder, folder.parent), stems, (".wav", ".WAV")):
            if stem and (place / (stem + suffix)).is_file():
                return place / (stem + suffix), ()
        if len(inside) > 1 and len(self.names) > 1:
            return None, (f"{folder} holds several WAV files; set source.sound to the one that a video should carry.",)
        # It may belong to another reel, and the wrong sound is worse than none.
        if len(self.names) > 1 and (beside := sounds_in(folder.parent)):
            named = " and ".join(beside[:2]) + " and more" * (len(beside) > 2)
            return None, (f"The sound in {named}, beside {folder}, is not used; set source.sound if it belongs.",)
        return None, ()


def _header(frame: Frame) -> Header:
    assert isinstance(frame.header, Header)
    return frame.header


def _is_reducible(frame: Frame) -> bool:
    return _header(frame).format in _REDUCIBLE and not frame.layout.floating


def _joined(layout: Layout, other: Layout) -> Layout:
    """The first, widened to hold the other's samples too."""
    return dataclasses.replace(
        layout,
        model="rgb" if other.model == "rgb" else layout.model,
        bits=max(layout.bits, other.bits),
        has_alpha=layout.has_alpha or other.has_alpha,
    )


def _shape(width: int, height: int, layout: Layout) -> str:
    depth = f"{layout.bits}-bit{' float' if layout.floating else ''}"
    model = {"grey": "grey", "rgb": "RGB", "yuv": "YUV"}[layout.model]
    return f"{width}×{height} {depth} {model}{' with alpha' if layout.has_alpha else ''}"

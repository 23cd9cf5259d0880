"""A source made of one file per frame."""

import dataclasses
import itertools
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.listing import Listing
from reelmend.core.media.settings import SourceSettings
from reelmend.core.media.source import Source, SourceInfo, UnreadableFrame
from reelmend.core.media.stills.formats import read_still
from reelmend.core.media.stills.header import Header
from reelmend.core.media.timing import exact_rate, timecode_after

_TRIES = 8
"""Frames from the start that are tried as the model of the rest, since a damaged head may be several long."""


class SequenceSource(Source):
    def __init__(self, path: Path, listing: Listing, settings: SourceSettings) -> None:
        self.path, self.folder, self.names, self.numbers = path, listing.folder, listing.names, listing.numbers
        index, model = self._model_frame()
        header = model.header
        assert isinstance(header, Header)
        self._shape, self._settings = _shape(model), settings
        rate = exact_rate(settings.rate) if settings.rate else header.rate or Fraction(24)
        sound, sound_notes = (settings.sound, ()) if settings.sound else self._sound_beside(listing.sounds)
        self.info = SourceInfo(
            len(self.names),
            model.width,
            model.height,
            self._corrected(model.layout),
            header.format,
            rate,
            header.pixel_aspect,
            header.timecode and timecode_after(header.timecode, -index, header.rate or rate),
            (*listing.warnings, *sound_notes),
            sound,
        )

    def file(self, index: int) -> Path:
        return self.folder / self.names[index]

    def files(self) -> Iterator[Path]:
        return (self.folder / name for name in self.names)

    def read(self, index: int) -> Frame:
        try:
            frame = read_still(self.file(index))
        except ReelmendError as error:
            raise UnreadableFrame(str(error)) from error
        if _shape(frame) != self._shape:
            raise UnreadableFrame(f"{self.file(index)} is {_shape(frame)}, but the other frames are {self._shape}.")
        return frame if frame.layout == self.info.layout else dataclasses.replace(frame, layout=self.info.layout)

    def _model_frame(self) -> tuple[int, Frame]:
        """The first frame that a later one resembles, so that a damaged or odd first frame is the one blamed."""
        seen: dict[str, tuple[int, Frame]] = {}
        errors = []
        count = len(self.names)
        for index in sorted({*range(min(count, _TRIES)), count // 2, count - 1}):
            try:
                frame = read_still(self.file(index))
            except ReelmendError as error:
                errors.append(error)
                continue
            if _shape(frame) in seen:
                return seen[_shape(frame)]
            seen[_shape(frame)] = index, frame
        if not seen:
            raise errors[0]
        return next(iter(seen.values()))

    def _corrected(self, layout: Layout) -> Layout:
        if self._settings.transfer != "auto":
            layout = dataclasses.replace(layout, transfer=self._settings.transfer)
        if self._settings.range != "auto":
            layout = dataclasses.replace(layout, full_range=self._settings.range == "full")
        return layout

    def _sound_beside(self, inside: tuple[str, ...]) -> tuple[Path | None, tuple[str, ...]]:
        """The one WAV among the frames, or one named after them or their folder."""
        folder = self.folder.resolve()
        if len(inside) == 1 and len(self.names) > 1:
            return folder / inside[0], ()
        stems = Path(self.names[0]).stem.rstrip("0123456789").rstrip("._- "), folder.name
        for place, stem, suffix in itertools.product((folder, folder.parent), stems, (".wav", ".WAV")):
            if stem and (place / (stem + suffix)).is_file():
                return place / (stem + suffix), ()
        if len(inside) > 1 and len(self.names) > 1:
            return None, (f"{folder} holds several WAV files; set source.sound to the one that a video should carry.",)
        return None, ()


def _shape(frame: Frame) -> str:
    layout = frame.layout
    depth = f"{layout.bits}-bit{' float' if layout.floating else ''}"
    model = {"grey": "grey", "rgb": "RGB", "yuv": "YUV"}[layout.model]
    return f"{frame.width}×{frame.height} {depth} {model}{' with alpha' if layout.has_alpha else ''}"

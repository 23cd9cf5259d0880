"""A sequence with several exposures of each film frame, merged into one that holds the range of them all."""

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Algorithm, checksum_of
from reelmend.core.media.curves import to_light, to_srgb
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.listing import Listing
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.settings import SourceSettings
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.media.stills.header import Header

_PLACES = 0.5, 0.2, 0.8
"""Where in the reel the exposures are compared. They are the same throughout, or the film would flicker."""
_NOISE, _NEARLY_BURNT, _BURNT = 0.01, 0.7, 0.92
"""Shares of white, in light: where a sample starts to tell, and between which it stops."""
_LEAST_SHARED = 0.005
"""The share of a picture that two exposures must both show well."""
_ALIKE = 0.8
"""The correlation of two exposures of one frame is at least this."""
_SHOULDER = 0.5
"""The light above which highlights are rolled off, to make room for what only the shortest exposure holds."""
_BAND = 64


class BracketedSource(SequenceSource):
    """It is as bright as the middle exposure. Frames are numbered from 0, and have 16 bits."""

    def __init__(self, path: Path, listing: Listing, settings: SourceSettings) -> None:
        self._exposures = exposures = SequenceSource(path, listing, settings)
        self._count = count = settings.brackets
        frames, over = divmod(len(exposures), count)
        info = exposures.info
        if not frames:
            raise ReelmendError(f"{path} has only {len(exposures)} of the {count} exposures that make one frame.")
        if info.layout.floating or info.layout.transfer == "log":
            raise ReelmendError(f"{path} holds log or floating-point pictures, which cannot be merged as exposures.")
        stem = Path(exposures.names[0]).stem.rstrip("0123456789").rstrip("._- ") or "frame"
        self.path, self.folder, self.numbers = path, exposures.folder, range(frames)
        self.names = [f"{stem}_{index:06}.tif" for index in range(frames)]
        note = (f"The last {over} of the files in {self.folder} make no whole frame, and are left out.",) * bool(over)
        layout = Layout(info.layout.model, 16)
        self.info = dataclasses.replace(
            info, frames=frames, layout=layout, format="tiff", warnings=(*info.warnings, *note)
        )
        self._gains = self._measured()

    def file(self, index: int) -> Path:
        return self._exposures.file(index * self._count)

    def files(self) -> Iterator[Path]:
        return self._exposures.files()

    def checksum(self, index: int, algorithm: Algorithm) -> str:
        """That of the checksums of the frame's files, one after another."""
        return checksum_of([self._exposures.checksum(each, algorithm).encode() for each in self._of(index)], algorithm)

    def bytes_of(self, index: int) -> int:
        return self.info.width * self.info.height * 2

    def read(self, index: int) -> Frame:
        frames = [self._exposures.read(each) for each in self._of(index)]
        lights, weights = _tables(self._exposures.info.layout)
        merged, shortest = np.empty(frames[0].samples.shape, np.uint16), int(np.argmin(self._gains))
        shown = _shown(float(1 / self._gains.min()))
        for top in range(0, len(merged), _BAND):
            total = exposure = np.float32(0)
            for place, (frame, gain) in enumerate(zip(frames, self._gains, strict=True)):
                codes = frame.samples[top : top + _BAND]
                # Longer exposures have less noise. The shortest keeps a small say, for where all are burnt out.
                weight = weights.take(functools.reduce(np.maximum, codes.transpose(2, 0, 1)))[..., None]
                weight = weight + np.float32(1e-4 * (place == shortest))
                total, exposure = total + weight * lights.take(codes), exposure + weight * gain
            share = np.sqrt(total / exposure * self._gains.min())
            merged[top : top + _BAND] = shown.take((share.clip(0, 1) * (len(shown) - 1) + 0.5).astype(np.uint16))
        header = Header(format="merged", pixel_aspect=self.info.pixel_aspect)
        return Frame(merged, self.info.layout, header=header)

    def _of(self, index: int) -> range:
        return range(index * self._count, (index + 1) * self._count)

    def _measured(self) -> Array:
        """How much light each exposure of a frame gets, against the middle one."""
        lights, found = _tables(self._exposures.info.layout)[0], []
        for index in dict.fromkeys(int(place * len(self)) for place in _PLACES):
            with contextlib.suppress(UnreadableFrame):
                pictures = [lights.take(self._exposures.read(each).samples[::4, ::4]) for each in self._of(index)]
                if (gains := _gains_of(pictures)) is not None:
                    found.append(gains)
        if not found:
            raise ReelmendError(
                f"The files in {self.folder} do not come as {self._count} exposures of one picture;"
                " check source.brackets."
            )
        gains = np.median(found, axis=0)
        return np.asarray(gains / np.sort(gains)[len(gains) // 2], np.float32)


def _gains_of(pictures: Sequence[Array]) -> Array | None:
    """Each is compared with the next longer. None if they do not show the same thing."""
    lights = [picture.ravel() for picture in pictures]
    order, gains = np.argsort([each.mean() for each in lights]), np.ones(len(pictures))
    for shorter, longer in itertools.pairwise(order):
        both = (lights[shorter] > _NOISE) & (lights[longer] > _NOISE) & (lights[longer] < _NEARLY_BURNT)
        one, other = lights[shorter][both], lights[longer][both]
        if both.mean() < _LEAST_SHARED or min(one.std(), other.std()) == 0 or np.corrcoef(one, other)[0, 1] < _ALIKE:
            return None
        gains[longer] = gains[shorter] * np.median(other / one)
    return gains


@functools.lru_cache(2)
def _tables(layout: Layout) -> tuple[Array, Array]:
    """For each code, its light, and how far it is from burning out."""
    values = np.arange(2**layout.bits, dtype=np.float32) / np.float32(layout.peak)
    lights = values if layout.transfer == "linear" else to_light(values, layout.curve).astype(np.float32)
    return lights, ((_BURNT - lights) / (_BURNT - _NEARLY_BURNT)).clip(0, 1).astype(np.float32)


@functools.lru_cache(2)
def _shown(brightest: float) -> Array:
    """16-bit sRGB, by the square root of the light as a share of the brightest."""
    light = np.linspace(0, 1, 2**16) ** 2 * brightest
    over, room = (light - _SHOULDER).clip(0), 1 - _SHOULDER
    rolled = light - over + over / (1 + over * (1 / room - 1 / (brightest - _SHOULDER)))
    return np.asarray(np.rint(to_srgb(rolled) * 65535), np.uint16)

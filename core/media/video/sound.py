"""Carries sound into a video: packet for packet where that keeps it in sync, else cut to the sample."""

import heapq
import itertools
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TypeAlias

import av
from av.container import InputContainer, OutputContainer

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.video.container import open_container

_Packets: TypeAlias = "Iterator[av.Packet[av.AudioStream]]"

_COPIED_INTO = {
    "mp4": {"aac", "mp3", "ac3", "eac3", "alac"},
    "mov": {"aac", "mp3", "ac3", "eac3", "alac"},
    "matroska": {"aac", "mp2", "mp3", "ac3", "eac3", "alac", "flac", "opus", "vorbis", "dts", "truehd"},
}
_PCM = {"pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be", "pcm_s32le", "pcm_f32le"}
_PLAIN_PCM = {"u8": "pcm_s16le", "s16": "pcm_s16le", "s32": "pcm_s32le"}
_LEAD_IN = 30
"""Seconds decoded ahead of a range. Near the start that means counting samples, which beats rounded timestamps."""
_SLIP = Fraction(1, 50)
"""A timestamp this far from the count of samples marks a real gap."""


@dataclass(frozen=True)
class Sound:
    path: Path
    start: Fraction | None
    """The time on the file's own clock at which the reel begins; by default where its sound does."""
    skip: Fraction
    """Seconds to leave out after that."""
    length: Fraction | None
    """None for all of a video's own sound."""


class SoundWriter:
    """Adds every sound track of a file to the output, a little at a time as the picture advances."""

    def __init__(self, sound: Sound, output: OutputContainer, stack: ExitStack) -> None:
        self._output = output
        with open_container(sound.path) as container:
            count = len(container.streams.audio)
        if not count:
            raise ReelmendError(f"{sound.path} holds no sound.")
        tracks = [_track(sound, stack.enter_context(open_container(sound.path)), n, output) for n in range(count)]
        self._packets = heapq.merge(*tracks, key=_time)

    def write_until(self, seconds: Fraction | None) -> None:
        for packet in self._packets:
            reached = seconds is not None and _time(packet) >= seconds
            self._output.mux(packet)
            if reached:
                return


def _time(packet: "av.Packet[av.AudioStream]") -> Fraction:
    return (packet.pts or 0) * Fraction(packet.time_base or 0)


def _track(sound: Sound, container: InputContainer, number: int, output: OutputContainer) -> _Packets:
    stream = container.streams.audio[number]
    if stream.codec_context is None or not stream.time_base or not stream.rate:
        raise ReelmendError(f"The sound in {sound.path} is in a codec that cannot be decoded.")
    for other in container.streams:
        if other is not stream:
            other.discard = av.stream.Discard.all
    start = (stream.start_time or 0) * stream.time_base if sound.start is None else sound.start
    codec, kind = stream.codec_context.codec.canonical_name, output.format.name
    if sound.length is None and codec in _COPIED_INTO[kind]:
        following: _Packets = (packet for packet in container.demux(stream) if packet.size)
        first = next(following, None)
        # Matroska cannot hide sound from before the first frame, and would delay the picture to fit it in.
        if first is not None and first.pts is not None and (kind != "matroska" or _time(first) >= start):
            target = output.add_stream_from_template(stream, opaque=True)
            target.metadata.update(stream.metadata)
            return _copied(itertools.chain([first], following), target, round(start / stream.time_base))
        if first is not None:
            return _recoded(sound, start, stream, itertools.chain([first], following), output)
    if sound.skip > _LEAD_IN:
        container.seek(int((start + sound.skip - _LEAD_IN) / stream.time_base), stream=stream)
    return _recoded(sound, start + sound.skip, stream, container.demux(stream), output)


def _copied(following: _Packets, target: av.AudioStream, shift: int) -> _Packets:
    for packet in following:
        if packet.pts is not None:
            packet.pts = packet.dts = packet.pts - shift
            packet.stream = target
            yield packet


def _recoded(
    sound: Sound, start: Fraction, stream: av.AudioStream, following: _Packets, output: OutputContainer
) -> _Packets:
    codec, rate, layout = stream.codec_context.codec.canonical_name, stream.rate, stream.layout.name
    if output.format.name == "mp4":
        codec, rate = "aac", rate if rate in (32000, 44100, 48000) else 48000
        layout = {1: "mono", 6: "5.1", 8: "7.1"}.get(stream.channels, "stereo")
    elif codec not in _PCM:
        codec = _PLAIN_PCM.get(stream.format.packed.name, "pcm_f32le")
    target = output.add_stream(codec, rate=rate, layout=layout)
    assert isinstance(target, av.AudioStream)
    if codec == "aac":
        target.bit_rate = 96_000 * target.channels
    if stream.language:
        target.metadata["language"] = stream.language
    count = sys.maxsize if sound.length is None else round(sound.length * stream.rate)
    frames = _cut(_decoded(sound.path, stream, following), round(start * stream.rate), count)
    return (packet for frame in itertools.chain(frames, [None]) for packet in target.encode(frame))


def _decoded(path: Path, stream: av.AudioStream, following: _Packets) -> Iterator[tuple[int, av.AudioFrame]]:
    """Interleaved frames, each with the number of its first sample on the file's clock."""
    interleaver = av.AudioResampler(stream.format.packed, stream.layout, stream.rate)
    place = None
    try:
        for frame in (frame for packet in following for frame in stream.decode(packet)):
            if frame.pts is not None and stream.time_base:
                stamped = round(frame.pts * stream.time_base * stream.rate)
                place = stamped if place is None or abs(stamped - place) > _SLIP * stream.rate else place
            frame.pts = None
            for part in interleaver.resample(frame):
                yield place or 0, part
                place = (place or 0) + part.samples
    except (av.FFmpegError, ValueError) as error:
        raise ReelmendError(f"The sound in {path} is corrupt, or changes its format part-way.") from error


def _cut(frames: Iterator[tuple[int, av.AudioFrame]], first: int, count: int) -> Iterator[av.AudioFrame]:
    """The samples from `first` on, timed from 0, with silence where the sound starts late or has a gap."""
    done = 0
    for place, frame in frames:
        size = frame.format.bytes * frame.layout.nb_channels
        silence = b"\x80" if frame.format.name == "u8" else b"\0"
        while (gap := min(place - first, count, done + frame.rate) - done) > 0:
            yield _frame_like(frame, silence * (gap * size), done)
            done += gap
        skip, stop = done - (place - first), min(frame.samples, count - (place - first))
        if 0 <= skip < stop:
            yield _frame_like(frame, bytes(frame.planes[0])[skip * size : stop * size], done)
            done += stop - skip
        if done >= count:
            return


def _frame_like(model: av.AudioFrame, data: bytes, place: int) -> av.AudioFrame:
    samples = len(data) // (model.format.bytes * model.layout.nb_channels)
    frame = av.AudioFrame(format=model.format.name, layout=model.layout.name, samples=samples)
    frame.planes[0].update(data)
    frame.rate, frame.time_base, frame.pts = model.rate, Fraction(1, model.rate), place
    return frame

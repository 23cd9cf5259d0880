"""Carries sound into a video: packet for packet where that keeps it in sync, else cut to the sample."""

import contextlib
import io
import itertools
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import TypeAlias

import av
from av.container import InputContainer, OutputContainer

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.video.excerpt import Excerpt
from reelmend.core.media.video.times import BACK, FORWARD

_Packets: TypeAlias = "Iterator[av.Packet[av.AudioStream]]"

_COPIED_INTO = {
    "mp4": {"aac", "mp3", "ac3", "eac3", "alac"},
    "mov": {"aac", "mp3", "ac3", "eac3", "alac"},
    "matroska": {"aac", "mp2", "mp3", "ac3", "eac3", "alac", "flac", "opus", "vorbis", "dts", "truehd"},
}
_PCM = {"pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be", "pcm_s32le", "pcm_f32le"}
_PLAIN_PCM = {"u8": "pcm_s16le", "s16": "pcm_s16le", "s32": "pcm_s32le"}
_AAC_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "4.0", 5: "5.0", 6: "5.1", 8: "7.1"}
_LEAD_IN = 30
"""Seconds decoded ahead of a range. Near the start that means counting samples, which beats rounded timestamps."""
_SLIP = Fraction(1, 50)
"""A timestamp this far from the count of samples marks a real gap."""


def sound_track(
    sound: Excerpt, container: InputContainer, index: int, output: OutputContainer
) -> tuple[av.AudioStream, _Packets] | None:
    """The new stream and its packets, or None if the track cannot be decoded."""
    stream = container.streams[index]
    assert isinstance(stream, av.AudioStream)
    if stream.codec_context is None or not stream.time_base or not stream.rate or not stream.format:
        return None
    start = sound.skip + ((stream.start_time or 0) * stream.time_base if sound.start is None else sound.start)
    if sound.skip > _LEAD_IN and not sound.joins:
        with contextlib.suppress(av.FFmpegError):  # past its end
            container.seek(int((start - _LEAD_IN) / stream.time_base), stream=stream)
    following: _Packets = (packet for packet in container.demux(stream))
    if sound.length is None and sound.speed == 1 and not sound.joins and _can_copy(stream, output.format.name):
        first = next(following)
        following = itertools.chain([first], following)
        # Matroska cannot hide sound from before the first frame, and would delay the picture to fit it in.
        if first.pts is not None and (output.format.name != "matroska" or first.pts * stream.time_base >= start):
            target = output.add_stream_from_template(stream, opaque=True)
            return target, _copied(following, target, round(start / stream.time_base))
    return _recoded(sound, start, stream, following, output)


def _can_copy(stream: av.AudioStream, muxer: str) -> bool:
    """A container may take a codec at some rates only, as MP4 does MP3, and says so when its header is written."""
    if stream.codec_context.codec.canonical_name not in _COPIED_INTO[muxer]:
        return False
    trial = av.open(io.BytesIO(), "w", format=muxer)
    try:
        trial.add_stream_from_template(stream, opaque=True)
        trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    finally:
        with contextlib.suppress(av.FFmpegError):
            trial.close()
    return True


def _copied(following: _Packets, target: av.AudioStream, shift: int) -> _Packets:
    last = -sys.maxsize
    for packet in following:
        if packet.size and packet.pts is not None:
            packet.pts = packet.dts = last = max(packet.pts - shift, last + 1)
            packet.stream = target
            yield packet


def _recoded(
    sound: Excerpt, start: Fraction, stream: av.AudioStream, following: _Packets, output: OutputContainer
) -> tuple[av.AudioStream, _Packets]:
    codec, rate, layout = stream.codec_context.codec.canonical_name, stream.rate, stream.layout.name
    if output.format.name == "mp4":
        codec, rate = "aac", rate if rate in (32000, 44100, 48000) else 48000
        layout = _AAC_LAYOUTS.get(stream.channels, "stereo")
    elif codec not in _PCM:
        codec = _PLAIN_PCM.get(stream.format.packed.name, "pcm_f32le")
    target = output.add_stream(codec, rate=rate, layout=layout)
    assert isinstance(target, av.AudioStream)
    if codec == "aac":
        target.bit_rate = 96_000 * target.channels
    count = sys.maxsize if sound.length is None else round(sound.length * sound.speed * stream.rate)
    frames = _cut(_decoded(sound, stream, following), round(start * stream.rate), count)
    if sound.speed != 1:
        frames = _at_speed(frames, stream, sound.speed)
    return target, (packet for frame in itertools.chain(frames, [None]) for packet in target.encode(frame))


def _decoded(sound: Excerpt, stream: av.AudioStream, following: _Packets) -> Iterator[tuple[int, av.AudioFrame]]:
    """Interleaved frames in the track's first format, each with the number of its first sample on the file's clock."""
    shape = stream.format.packed, stream.layout, stream.rate
    rate, interleaver, feeding = stream.rate, av.AudioResampler(*shape), None
    place, shift, joins = None, 0, iter(sound.joins)
    try:
        for frame in (frame for packet in following for frame in _frames_in(packet)):
            if frame.pts is not None and stream.time_base:
                stamped = round(frame.pts * stream.time_base * rate)
                if sound.joins and place is not None and not -BACK < (stamped + shift - place) / rate < FORWARD:
                    shift = round(next(joins, Fraction(place - stamped, rate)) * rate)
                place = stamped + shift if place is None or abs(stamped + shift - place) > _SLIP * rate else place
            frame.pts = None
            # A broadcast may go from stereo to surround and back.
            if feeding != (feeding := (frame.format.name, frame.layout.name, frame.rate)):
                interleaver = av.AudioResampler(*shape)
            for part in interleaver.resample(frame):
                yield place or 0, part
                place = (place or 0) + part.samples
    except (av.FFmpegError, ValueError) as error:
        raise ReelmendError(f"The sound in {sound.path} is corrupt.") from error


def _frames_in(packet: "av.Packet[av.AudioStream]") -> list[av.AudioFrame]:
    """A file cut from a longer one starts or ends in part of a packet, which becomes silence."""
    try:
        return packet.decode()
    except av.InvalidDataError:
        return []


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


def _at_speed(frames: Iterator[av.AudioFrame], stream: av.AudioStream, speed: Fraction) -> Iterator[av.AudioFrame]:
    """Faster and higher, or slower and lower, as a projector plays it."""
    # Only the ratio of the resampler's rates counts, so these two make it exact however long the reel.
    scale = max(1, stream.rate // speed.denominator)
    resampler = av.AudioResampler(stream.format.packed, stream.layout, speed.denominator * scale)
    done = 0
    for frame in itertools.chain(frames, [None]):
        if frame is not None:
            frame.rate, frame.pts, frame.time_base = speed.numerator * scale, None, Fraction(1, speed.numerator * scale)
        for part in resampler.resample(frame):
            part.rate, part.time_base, part.pts = stream.rate, Fraction(1, stream.rate), done
            done += part.samples
            yield part


def _frame_like(model: av.AudioFrame, data: bytes, place: int) -> av.AudioFrame:
    samples = len(data) // (model.format.bytes * model.layout.nb_channels)
    frame = av.AudioFrame(format=model.format.name, layout=model.layout.name, samples=samples)
    frame.planes[0].update(data)
    frame.rate, frame.time_base, frame.pts = model.rate, Fraction(1, model.rate), place
    return frame

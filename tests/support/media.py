"""Makes and reads media files without the code under test, so that they can judge it."""

import struct
from fractions import Fraction

import av
import cv2
import numpy as np
import OpenImageIO as oiio

from reelmend.core.edits.marks import Mark
from reelmend.core.export.options import ExportOptions
from reelmend.core.project.file import new_project
from reelmend.core.tasks.restore import export
from support.clips import as_codes, pan


def restore(source, output, *, steps=(), settings=None, fix=None, progress=None, **options):
    """Exports a source. `fix` is a box, as two corners, that is repaired on the first frame."""
    project, reel = new_project(source, settings)
    project = project.with_steps(*steps)
    if fix:
        mark = Mark(frame=0, action="fix", shape="box", points=fix, donor="spatial")
        project = project.with_steps("dirt").with_edits(marks=(mark,))
    with reel.source:
        return export(reel, project, output, ExportOptions(**{"jobs": 1} | options), progress)


def write_frames(folder, count=4, name="f{:04}.png", first=0, step=1, size=(24, 32), images=None):
    """Grey frames that all differ. Returns their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    images = as_codes(pan(count, *size)) if images is None else images
    paths = [folder / name.format(first + step * place) for place in range(len(images))]
    for path, image in zip(paths, images, strict=True):
        path.write_bytes(cv2.imencode(path.suffix, image)[1].tobytes())
    return paths


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def noise(shape, bits=8, seed=0):
    return np.random.default_rng(seed).integers(0, 2**bits, shape).astype(np.uint8 if bits == 8 else np.uint16)


def write_picture(path, pixels, attributes=None, **fields):
    spec = oiio.ImageSpec(
        *pixels.shape[1::-1], pixels.shape[2], pixels.dtype.name.replace("float16", "half").replace("float32", "float")
    )
    for name, value in fields.items():
        setattr(spec, name, value)
    for name, value in ({"oiio:UnassociatedAlpha": 1} | (attributes or {})).items():
        spec.attribute(name, *(value if isinstance(value, tuple) else (value,)))
    file = oiio.ImageOutput.create(str(path))
    assert file.open(str(path), spec) and file.write_image(pixels) and file.close(), file.geterror()
    return path


def read_picture(path, part=0):
    """The samples and the description, by OpenImageIO."""
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    file = oiio.ImageInput.open(str(path), config)
    file.seek_subimage(part, 0)
    spec = oiio.ImageSpec(file.spec())
    pixels = file.read_image(part, 0, 0, spec.nchannels, spec.format)
    file.close()
    return pixels, spec


def dpx_bytes(samples, bits, packing=1, order=">", *, fields=None, line_padding=0, unbroken=False, spare=0):
    """A DPX file, packed one sample at a time. `fields` maps header offsets to (struct code, value)."""
    height, width, channels = samples.shape
    runs = samples.reshape(1 if unbroken else height, -1).tolist()
    body = b"".join(_dpx_run(run, bits, packing, order, channels, spare) + b"\xee" * line_padding for run in runs)
    head = bytearray(b"\xff" * 2048)
    known = {0: ("I", 0x53445058), 4: ("I", 2048), 8: ("8s", b"V2.0"), 16: ("I", 2048 + len(body)), 160: ("100s", b"")}
    known |= {768: ("H", 0), 770: ("H", 1), 772: ("I", width), 776: ("I", height), 801: ("B", 6), 803: ("B", bits)}
    known |= {800: ("B", {1: 6, 3: 50, 4: 51}[channels]), 804: ("H", packing), 806: ("H", 0), 808: ("I", 2048)}
    for offset, (code, value) in (
        known | {780: ("I", 0), 812: ("I", line_padding), 1556: ("32s", b"")} | (fields or {})
    ).items():
        struct.pack_into(order + code, head, offset, value)
    return bytes(head) + body


def _dpx_run(run, bits, packing, order, channels, spare):
    if bits in (8, 16):
        data = struct.pack(f"{order}{len(run)}{'B' if bits == 8 else 'H'}", *run)
    elif packing == 0:
        stream = sum(value << (bits * place) for place, value in enumerate(run))
        words = [(stream >> shift) & 0xFFFFFFFF for shift in range(0, bits * len(run), 32)]
        data = struct.pack(f"{order}{len(words)}I", *words)
    elif bits == 12:
        data = struct.pack(f"{order}{len(run)}H", *(v << 4 | spare if packing == 1 else v | spare << 12 for v in run))
    else:
        run = run + [spare] * (-len(run) % 3)
        triples = [run[place : place + 3][:: -1 if channels == 1 else 1] for place in range(0, len(run), 3)]
        words = [a << 20 | b << 10 | c for a, b, c in triples]
        data = struct.pack(
            f"{order}{len(words)}I", *(w << 2 | spare if packing == 1 else w | spare << 30 for w in words)
        )
    return data + bytes([spare]) * (-len(data) % 4)


def planes_of(frame):
    """A decoded frame's planes, as writable views."""
    dtype = np.dtype("u1" if frame.format.components[0].bits <= 8 else ">u2" if frame.format.is_big_endian else "<u2")
    across = 1 if frame.format.is_planar else frame.format.padded_bits_per_pixel // (8 * dtype.itemsize)
    return [
        np.ndarray((p.height, p.width * across), dtype, memoryview(p), strides=(p.line_size, dtype.itemsize))
        for p in frame.planes
    ]


def decode(path):
    with av.open(f"file:{path}") as container:
        return list(container.decode(video=0))


def ffmpeg_samples(path):
    """A still's samples by FFmpeg, as (lines, pixels, channels) in the order stored."""
    codec = av.CodecContext.create({".dpx": "dpx", ".png": "png"}.get(path.suffix.lower(), "tiff"), "r")
    (frame,) = codec.decode(av.Packet(path.read_bytes()))
    planes = planes_of(frame)
    if frame.format.name.startswith("gbr"):
        return np.dstack([planes[2], planes[0], planes[1], *planes[3:]])
    return planes[0].reshape(frame.height, frame.width, -1).copy()


def video_frames(count, format="yuv420p", size=(48, 64), seed=0):
    """Frames of a pan, different in every plane."""
    frames = [av.VideoFrame(size[1], size[0], format) for _ in range(count)]
    gain = 2 ** (frames[0].format.components[0].bits - 8)
    for number, model in enumerate(planes_of(frames[0])):
        for frame, levels in zip(frames, pan(count, *model.shape, seed=seed + number), strict=True):
            planes_of(frame)[number][:] = levels * gain
    return frames


def write_video(path, frames, codec="ffv1", rate=24, options=None, *, sound=None, metadata=None, times=None, **tags):
    """`sound` is (codec, int16 samples at 48 kHz); `tags` are set on the encoder."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=rate, options=options or {})
        stream.width, stream.height, stream.pix_fmt = frames[0].width, frames[0].height, frames[0].format.name
        stream.thread_count = 1
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        container.metadata.update(metadata or {})
        track = sound and container.add_stream(sound[0], rate=48000, layout="mono")
        for place, frame in enumerate(frames):
            frame.pts, frame.time_base = times[place] if times else place, 1 / Fraction(rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
        for start in range(0, len(sound[1]), 1000) if sound else ():
            part = av.AudioFrame.from_ndarray(sound[1][None, start : start + 1000], "s16", "mono")
            part.rate, part.pts = 48000, start
            container.mux(track.encode(part))
        if sound:
            container.mux(track.encode(None))
    return path


def read_sound(path):
    """The first channel as floats, and the time of its first sample after the first frame."""
    with av.open(str(path)) as container:
        converter = av.AudioResampler("fltp")
        frames = list(container.decode(audio=0))
        start = frames[0].time
        samples = np.concatenate([part.to_ndarray()[0] for frame in frames for part in converter.resample(frame)])
    return samples, start - decode(path)[0].time

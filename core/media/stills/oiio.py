"""PNG, JPEG, OpenEXR and the less plain kinds of TIFF, through OpenImageIO."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes
from reelmend.core.media.frame import Frame
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills.header import Header, frame_from, plausible_aspect, plausible_rate, stored_from
from reelmend.core.media.stills.tiff import EXIF_ORIENTATIONS
from reelmend.core.media.stills.tiff_tags import first_directory, with_tags_of
from reelmend.core.media.timing import timecode_from_bcd, timecode_to_bcd

oiio: Any = OpenImageIO  # its stubs leave out much of the interface

_LOSSLESS = {"none", "zip", "zips", "rle", "piz", "lzw", "packbits"}
_TYPES = {"uint8": np.uint8, "uint16": np.uint16, "half": np.float16, "float": np.float32}
_MOST_PARTS = 64
"""Pages or parts of one file. Each is held in memory, so a file that claims more is refused."""
_LARGEST_COUNT = 2**22
"""In an integer channel, such as an object's number. Larger ones would not come back exactly from floats."""
_COLOUR_NAMES = ("r", "g", "b"), ("red", "green", "blue")
# Only the top level of a pyramid is written, palettes, YCbCr and CMYK have become RGB, and a thumbnail would be stale.
_OUTDATED = (
    "textureformat", "openexr:levelmode", "thumbnail_.*", "tiff:ColorSpace", "tiff:PhotometricInterpretation",
    "Exif:YCbCr.*",
)  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class OiioHeader(Header):
    spec: Any
    order: tuple[int, ...]
    """The file's channels as the frame holds them: colours, alpha, the rest."""


def read(path: Path, format: str, checksum: str | None) -> Frame:
    with _opened(path) as file:
        spec = oiio.ImageSpec(file.spec())
        order, colours, alpha = _channel_order(spec, format)
        stored = _pixels(file, path)
    if order != tuple(range(len(order))):
        stored = stored[..., order]
    bits = 8 * stored.itemsize
    if stored.dtype == np.uint16 and format == "tiff" and 8 < spec.get_int_attribute("oiio:BitsPerSample", 16) < 16:
        bits = spec.get_int_attribute("oiio:BitsPerSample")
        stored >>= 16 - bits
    if spec.getattribute("ICCProfile") is not None and bytes(spec.getattribute("ICCProfile")[16:20]) == b"CMYK":
        spec.erase_attribute("ICCProfile.*")  # the samples have become RGB
    profile, ratio, timecode = map(spec.getattribute, ("ICCProfile", "FramesPerSecond", "smpte:TimeCode"))
    rate = plausible_rate(ratio[0] / ratio[1]) if isinstance(ratio, tuple) and ratio[1] else None
    header = OiioHeader(
        format=format,
        path=path,
        checksum=checksum,
        rate=rate,
        pixel_aspect=plausible_aspect(spec.get_float_attribute("PixelAspectRatio", 1), 1),
        timecode=timecode_from_bcd(timecode[0], rate) if isinstance(timecode, tuple) else None,
        profile=None if profile is None else np.asarray(profile, np.uint8).tobytes(),
        orientation=EXIF_ORIENTATIONS.get(spec.get_int_attribute("Orientation", 1), 0) if format != "png" else 0,
        spec=spec,
        order=order,
    )
    return frame_from(stored, header, bits, colours, alpha, "linear" if stored.dtype.kind == "f" else "display")


def rewritten(frame: Frame, header: OiioHeader, scratch: Path) -> list[Bytes]:
    """With the source's metadata, windows and channels, and its further pages or parts."""
    assert header.path is not None
    stored = stored_from(frame, header.orientation)[..., np.argsort(header.order)]
    if not frame.layout.floating and 8 < (bits := frame.layout.bits) < 16:
        stored = (stored << (16 - bits)) | (stored >> (2 * bits - 16))
    parts = [(oiio.ImageSpec(header.spec), stored)]
    with _opened(header.path) as file:
        while file.seek_subimage(len(parts), 0):
            if len(parts) == _MOST_PARTS:
                raise ReelmendError(f"{header.path} has over {_MOST_PARTS} pages or parts, which cannot be kept.")
            parts.append((oiio.ImageSpec(file.spec()), _pixels(file, header.path)))
    for spec, pixels in parts:
        _make_lossless(spec, pixels, header.format)
    contents = _written(parts, header.format, scratch)
    if header.format != "tiff":
        return [contents]
    # The library writes back only the tags it knows, and rewords XMP.
    with header.path.open("rb") as source:
        original = first_directory(source, header.path.stat().st_size)
    return [*with_tags_of(original, contents)] if original else [contents]


def encoded(frame: Frame, format: str, facts: Header, scratch: Path) -> list[Bytes]:
    stored = stored_from(frame)
    spec = oiio.ImageSpec(frame.width, frame.height, stored.shape[2], _type_name(stored))
    names = ["Y"] if frame.layout.model == "grey" else ["R", "G", "B"]
    if frame.layout.has_alpha:
        spec.alpha_channel = len(names)
        spec.attribute("oiio:UnassociatedAlpha", 1)
        names.append("A")
    spec.channelnames = (*names, *(f"channel{place}" for place in range(len(names), stored.shape[2])))
    spec.attribute("compression", {"tiff": "none", "jpeg": "jpeg:98"}.get(format, "zip"))
    spec.attribute("PixelAspectRatio", float(facts.pixel_aspect))
    if facts.profile and format != "exr":
        spec.attribute("ICCProfile", f"uint8[{len(facts.profile)}]", np.frombuffer(facts.profile, np.uint8))
    if format == "jpeg":
        spec.attribute("jpeg:subsampling", "4:4:4")
    if format == "tiff":
        spec.attribute("XResolution", 72.0)
        spec.attribute("YResolution", 72 * float(facts.pixel_aspect))
    if format == "exr" and facts.rate:
        spec.attribute("FramesPerSecond", oiio.TypeRational, (facts.rate.numerator, facts.rate.denominator))
    if format == "exr" and facts.timecode and (packed := timecode_to_bcd(facts.timecode, facts.rate)) is not None:
        spec.attribute("smpte:TimeCode", oiio.TypeTimeCode, (packed, 0))
    return [_written([(spec, stored)], format, scratch)]


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    with _named(path) as name:
        file = oiio.ImageInput.open(name, config)
        if file is None:
            if "claims" in (complaint := _last_error(oiio)) or "limit" in complaint:
                raise ReelmendError(f"{path} claims a picture over the limit, or too large for the file to hold.")
            raise ReelmendError(f"{path} is cut off or corrupt: its header cannot be read.")
        try:
            yield file
        except UnicodeError as error:
            raise ReelmendError(f"{path} is corrupt: its header holds names that are not text.") from error
        finally:
            _last_error(file)
            file.close()


@contextlib.contextmanager
def _named(path: Path) -> Iterator[str]:
    """The library takes only valid Unicode, so a name from an old disk is reached through a link."""
    if not any("\ud800" <= letter <= "\udfff" for letter in str(path)):
        yield str(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "picture" + path.suffix)
        link.symlink_to(path.absolute())
        yield str(link)


def _last_error(holder: Any) -> str:
    """An error that nobody collects is printed when its holder goes."""
    with contextlib.suppress(UnicodeError):
        return str(holder.geterror())
    return ""


def _pixels(file: Any, path: Path) -> Array:
    spec = file.spec()
    check_picture(path, spec.width, spec.height, spec.nchannels, spec.format.size())
    if spec.deep or spec.depth > 1:
        raise ReelmendError(f"{path} holds deep or volume data, not a flat picture.")
    if spec.get_string_attribute("tiff:ColorSpace") == "color separated":
        raise ReelmendError(f"{path} holds inks other than plain CMYK, which cannot be read; convert it to RGB.")
    if spec.get_int_attribute("oiio:BitsPerSample") > 8 * spec.format.size():
        model = spec.get_string_attribute("tiff:ColorSpace", "a colour model")
        raise ReelmendError(f"{path} is {model} of over 8 bits, which would lose its depth; convert it to RGB.")
    kinds = {str(kind) for kind in spec.channelformats} or {str(spec.format)}
    # Whole-number channels beside OpenEXR's colours travel as floats, which hold small identifiers exactly.
    counted = [place for place, kind in enumerate(spec.channelformats) if str(kind) == "uint"]
    if not kinds <= {*_TYPES, *(["uint"] if counted else [])}:
        raise ReelmendError(
            f"{path} has {min(kinds - set(_TYPES))} samples; 8 and 16-bit integers, half and float can be read."
        )
    pixels = file.read_image(file.current_subimage(), 0, 0, spec.nchannels, "float" if len(kinds) > 1 else spec.format)
    if pixels is None or file.has_error:
        if "not configured" in _last_error(file):
            raise ReelmendError(
                f"{path} is compressed with {spec.get_string_attribute('compression')}, which cannot be read;"
                " save it with Deflate or LZW."
            )
        raise ReelmendError(f"{path} is cut off or corrupt.")
    stored: Array = np.asarray(pixels).reshape(spec.height, spec.width, spec.nchannels)
    if counted and stored[..., counted].max() > _LARGEST_COUNT / 2**32:
        raise ReelmendError(f"{path} has an integer channel with values over {_LARGEST_COUNT:,}, which cannot be kept.")
    # In a TIFF where zero is white, the library turns only 8-bit samples the right way round.
    if stored.dtype == np.uint16 and spec.get_int_attribute("tiff:PhotometricInterpretation", 1) == 0:
        np.invert(stored[..., 0], out=stored[..., 0])
    return stored


def _channel_order(spec: Any, format: str) -> tuple[tuple[int, ...], int, bool]:
    """The channels with colours first and alpha next, how many are colours, and whether there is alpha."""
    count = spec.nchannels
    if format != "exr":
        colours = 3 if count >= 3 else 1
        return tuple(range(count)), colours, count > colours
    names = [name.lower() for name in spec.channelnames]
    layers = dict.fromkeys(["", *(name[: name.rfind(".") + 1] for name in names)])
    triples = ((layer, [layer + colour for colour in colours]) for layer in layers for colours in _COLOUR_NAMES)
    grey = "", ["y" if "y" in names else names[0]]
    layer, wanted = next((each for each in triples if set(each[1]) <= set(names)), grey)
    first = [names.index(name) for name in wanted]
    alpha = [names.index(name) for name in (layer + "a", layer + "alpha", "a") if name in names and name not in wanted]
    alpha = alpha[:1]
    return (*first, *alpha, *(place for place in range(count) if place not in first + alpha)), len(first), bool(alpha)


def _make_lossless(spec: Any, pixels: Array, format: str) -> None:
    """Turns the description of a file that was read into that of one that will hold these samples exactly."""
    if spec.get_string_attribute("compression").split(":")[0] not in _LOSSLESS:
        spec.attribute("compression", "zip")
    if pixels.dtype == np.uint8:
        spec.erase_attribute("oiio:BitsPerSample")
    if format == "exr":
        spec.attribute("openexr:lineOrder", "increasingY")
    for pattern in _OUTDATED:  # one by one, since the library's patterns know no alternatives
        spec.erase_attribute(pattern)


def _type_name(pixels: Array) -> str:
    return next(name for name, dtype in _TYPES.items() if pixels.dtype == dtype)


def _written(parts: list[tuple[Any, Array]], format: str, scratch: Path) -> bytes:
    file = oiio.ImageOutput.create("openexr" if format == "exr" else format)
    for spec, _ in parts:
        if format == "tiff":
            spec.attribute("tiff:half", 1)
            # The library fails on an Exif directory with nothing in it.
            spec.attribute("tiff:write_exif", int(any(each.name.startswith("Exif:") for each in spec.extra_attribs)))
        # Left to itself the library stamps the time, and no two runs would write the same bytes.
        if format in ("tiff", "exr") and not spec.get_string_attribute("DateTime"):
            spec.attribute("DateTime", "0000:00:00 00:00:00")
    with _named(scratch) as name:
        good = file.open(name, tuple(spec for spec, _ in parts) if len(parts) > 1 else parts[0][0])
        for place, (spec, pixels) in enumerate(parts):
            good = good and (place == 0 or file.open(name, spec, "AppendSubimage"))
            good = good and file.write_image(np.ascontiguousarray(pixels))
        closed = file.close()
    error = file.geterror()
    if not (good and closed) or error:
        # The library's words hide the cause. A full disk or a size limit will refuse these bytes as well.
        with scratch.open("ab") as probe:
            probe.write(bytes(parts[0][1].nbytes))
        raise OSError(error.splitlines()[0] if error else "the encoder failed")
    return scratch.read_bytes()

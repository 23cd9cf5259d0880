"""OpenEXR: which part and channels are the picture, and where its data window lies."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.media.checksum import Bytes
from reelmend.core.media.frame import Frame
from reelmend.core.media.stills import icc, oiio
from reelmend.core.media.stills.header import Header, frame_from, plausible_aspect, plausible_rate, stored_from
from reelmend.core.media.timing import timecode_from_bcd, timecode_to_bcd
from reelmend.core.media.tone import rgb_to_yuv

_LOSSLESS = {"none", "zip", "zips", "rle", "piz"}
_MOST_PARTS = 64
"""Each is held in memory, so a file that claims more is refused."""
_COLOUR_NAMES = ("r", "g", "b"), ("red", "green", "blue"), ("y", "ry", "by")
# Only the top level of a pyramid is written, and a thumbnail would be stale.
_OUTDATED = "textureformat", "openexr:levelmode", "openexr:luminancechroma", "thumbnail_.*"
_UNDERSTOOD = re.compile(
    "(oiio|openexr):.*|compression|name|screenWindow.*|PixelAspectRatio|[fF]ramesPerSecond|smpte:TimeCode|chromaticities"
)
_NO_DATE = "0000:00:00 00:00:00"
"""Left to itself the library stamps the time, and no two runs would write the same bytes."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ExrHeader(Header):
    part: int
    order: tuple[int, ...]
    """The part's channels as the frame holds them: colours, alpha, the rest."""
    window: Box
    """The data window."""
    canvas: Box
    """What the frame covers, in the same coordinates."""
    display: Box


def read(path: Path) -> Frame:
    with oiio.opened(path) as file:
        specs = _parts(file, path)
        part = _picture_among(specs)
        file.seek_subimage(part, 0)
        spec, stored = specs[part], oiio.pixels(file, path)
        order, colours, alpha = _channel_order(spec)
        names = [spec.channelnames[place] for place in order]
        others = [each.get_string_attribute("name") for place, each in enumerate(specs) if place != part]
        attributes = [each.name for each in spec.extra_attribs]
        if spec.get_string_attribute("DateTime") == _NO_DATE:
            attributes.remove("DateTime")
    if stored.dtype.kind != "f":
        raise ReelmendError(f"{path} holds only whole-number channels, not a picture.")
    if order != tuple(range(len(order))):
        stored = stored[..., order]
    if _is_luminance_chroma(spec, order):
        stored[..., :3] = _from_luminance_chroma(stored)
    ratio, timecode, primaries = map(spec.getattribute, ("FramesPerSecond", "smpte:TimeCode", "chromaticities"))
    rate = plausible_rate(ratio[0] / ratio[1]) if isinstance(ratio, tuple) and ratio[1] else None
    window, display = _windows(spec)
    holds = [f"{name} attribute" for name in attributes if not _UNDERSTOOD.fullmatch(name)]
    header = ExrHeader(
        format="exr",
        path=path,
        rate=rate,
        pixel_aspect=plausible_aspect(spec.get_float_attribute("PixelAspectRatio", 1), 1),
        timecode=timecode_from_bcd(timecode[0], rate) if isinstance(timecode, tuple) else None,
        primaries=icc.unusual(primaries) if isinstance(primaries, tuple) else None,
        alpha="premultiplied",
        holds=(*holds, *["channel names"] * (len(names) > colours + alpha)),
        unrestored=tuple(f"part “{name}”" for name in others),
        part=part,
        order=order,
        window=window,
        canvas=window,
        display=display,
    )
    return frame_from(stored, header, 8 * stored.itemsize, colours, alpha, "linear")


def glance(path: Path) -> tuple[Box, Box, str | None]:
    """The picture's data window, display window and timecode, without its samples."""
    with oiio.opened(path) as file:
        specs = _parts(file, path)
        spec = specs[_picture_among(specs)]
    timecode = spec.getattribute("smpte:TimeCode")
    return *_windows(spec), timecode_from_bcd(timecode[0]) if isinstance(timecode, tuple) else None


def placed(frame: Frame, canvas: Box) -> Frame:
    """The frame where its data window puts it, with zeros around."""
    header = frame.header
    assert isinstance(header, ExrHeader)

    def moved(image: Array) -> Array:
        blank = np.zeros((canvas.height, canvas.width, image.shape[2]), image.dtype)
        return _pasted(image, header.canvas, blank, canvas)

    extra = None if frame.extra is None else moved(frame.extra)
    return Frame(moved(frame.samples), frame.layout, extra=extra, header=dataclasses.replace(header, canvas=canvas))


def rewritten(frame: Frame, header: ExrHeader, scratch: Path, timing: Header | None = None) -> list[Bytes]:
    """With the source's attributes, windows, channels and other parts, but any rate and timecode from `timing`."""
    assert header.path is not None
    stored, parts = stored_from(frame), []
    with oiio.opened(header.path) as file:
        for part, spec in enumerate(_parts(file, header.path)):
            file.seek_subimage(part, 0)
            if part != header.part:
                samples = oiio.pixels(file, header.path)
            else:
                if _is_luminance_chroma(spec, header.order):
                    stored = np.dstack([_to_luminance_chroma(stored), stored[..., 3:]])
                samples = stored[..., np.argsort(header.order)]
                if header.canvas != header.window:
                    samples = _pasted(samples, header.canvas, oiio.pixels(file, header.path), header.window)
            _make_lossless(spec)
            if timing:
                _retime(spec, timing)
            parts.append((spec, samples))
    return [oiio.written(parts, "openexr", scratch)]


def encoded(frame: Frame, facts: Header, scratch: Path) -> list[Bytes]:
    stored = stored_from(frame)
    attributes = {"compression": "zip", "PixelAspectRatio": float(facts.pixel_aspect), "DateTime": _NO_DATE}
    if facts.primaries:
        attributes["chromaticities"] = "float[8]", facts.primaries
    spec = oiio.spec_for(stored, attributes)
    _retime(spec, facts)
    names = [*("Y" if frame.layout.model == "grey" else "RGB"), *"A" * frame.layout.has_alpha]
    spec.alpha_channel = len(names) - 1 if frame.layout.has_alpha else -1
    spec.channelnames = (*names, *(f"channel{place}" for place in range(len(names), stored.shape[2])))
    return [oiio.written([(spec, stored)], "openexr", scratch)]


def _retime(spec: Any, timing: Header) -> None:
    if timing.rate:
        spec.erase_attribute("FramesPerSecond")
        # Under the library's own spelling, with a capital, no other program would find it.
        spec.attribute("framesPerSecond", oiio.library.TypeRational, (timing.rate.numerator, timing.rate.denominator))
    if timing.timecode:
        user_bits = (spec.getattribute("smpte:TimeCode") or (0, 0))[1]
        spec.erase_attribute("smpte:TimeCode")
        if (packed := timecode_to_bcd(timing.timecode, timing.rate)) is not None:
            spec.attribute("smpte:TimeCode", oiio.library.TypeTimeCode, (packed, user_bits))


def _parts(file: Any, path: Path) -> list[Any]:
    specs: list[Any] = []
    while file.seek_subimage(len(specs), 0):
        if len(specs) == _MOST_PARTS:
            raise ReelmendError(f"{path} has over {_MOST_PARTS} parts, which cannot be kept.")
        specs.append(oiio.library.ImageSpec(file.spec()))
    if not specs:
        raise ReelmendError(f"{path} is cut off or corrupt: its header cannot be read.")
    return specs


def _picture_among(specs: list[Any]) -> int:
    """The part that is called the picture, or else the first of the largest with colours, or with luminance."""

    def merit(part: int) -> tuple[int, ...]:
        spec = specs[part]
        order, colours, _ = _channel_order(spec)
        first = spec.channelnames[order[0]].lower()
        named = spec.get_string_attribute("name").lower().split(".")[0] in ("rgb", "rgba", "beauty")
        shown = colours == 3 or first.rpartition(".")[2] == "y"
        return not spec.deep, shown, named, "." not in first, colours, spec.full_width * spec.full_height

    return max(range(len(specs)), key=merit)


def _windows(spec: Any) -> tuple[Box, Box]:
    return (
        Box(spec.x, spec.y, spec.x + spec.width, spec.y + spec.height),
        Box(spec.full_x, spec.full_y, spec.full_x + spec.full_width, spec.full_y + spec.full_height),
    )


def _channel_order(spec: Any) -> tuple[tuple[int, ...], int, bool]:
    """The channels with colours first and alpha next, how many are colours, and whether there is alpha."""
    names = [name.lower() for name in spec.channelnames]
    layers = dict.fromkeys(["", *(name[: name.rfind(".") + 1] for name in names)])
    triples = ((layer, [layer + colour for colour in colours]) for layer in layers for colours in _COLOUR_NAMES)
    grey = "", ["y" if "y" in names else next((name for name in names if name not in ("a", "z")), names[0])]
    layer, wanted = next((each for each in triples if set(each[1]) <= set(names)), grey)
    first = [names.index(name) for name in wanted]
    alpha = [names.index(name) for name in (layer + "a", layer + "alpha", "a") if name in names and name not in wanted]
    rest = (place for place in range(len(names)) if place not in first + alpha[:1])
    return (*first, *alpha[:1], *rest), len(first), bool(alpha)


def _is_luminance_chroma(spec: Any, order: tuple[int, ...]) -> bool:
    """At full resolution, that is. Subsampled chroma has become RGB in the library."""
    return {"y", "ry", "by"} <= {spec.channelnames[place].lower().rpartition(".")[2] for place in order[:3]}


def _from_luminance_chroma(stored: Array) -> Array:
    luminance, weights = stored[..., 0].astype(np.float32), rgb_to_yuv("709")[0]
    red, blue = (luminance * (stored[..., place].astype(np.float32) + 1) for place in (1, 2))
    return np.dstack([red, (luminance - weights[0] * red - weights[2] * blue) / weights[1], blue])


def _to_luminance_chroma(stored: Array) -> Array:
    luminance = (stored[..., :3] * rgb_to_yuv("709")[0]).sum(axis=2, keepdims=True)
    chroma = np.divide(stored[..., :3:2], luminance, out=np.ones((*stored.shape[:2], 2)), where=luminance > 0) - 1
    return np.dstack([luminance, chroma]).astype(stored.dtype)


def _pasted(image: Array, place: Box, target: Array, target_place: Box) -> Array:
    if place.meets(target_place):
        shared = place.clipped(target_place)
        inside = image[shared.moved(-place.left, -place.top).slices]
        target[shared.moved(-target_place.left, -target_place.top).slices] = inside
    return target


def _make_lossless(spec: Any) -> None:
    """Turns the description of a part that was read into that of one that will hold its samples exactly."""
    if spec.get_string_attribute("compression").split(":")[0] not in _LOSSLESS:
        spec.attribute("compression", "zip")
    spec.attribute("openexr:lineOrder", "increasingY")
    for pattern in _OUTDATED:  # one by one, since the library's patterns know no alternatives
        spec.erase_attribute(pattern)
    if not spec.get_string_attribute("DateTime"):
        spec.attribute("DateTime", _NO_DATE)

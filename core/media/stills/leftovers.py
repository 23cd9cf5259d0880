"""What a still says that an output in another format will not."""

from collections.abc import Iterator

from reelmend.core.media.frame import Frame
from reelmend.core.media.stills.formats import SUFFIXES, layout_in
from reelmend.core.media.stills.header import Header

_WITH_PROFILES = "png", "tiff", "jpeg"
_WITHOUT_ALPHA = "jpeg", "prores", "h264"


def left_behind(frame: Frame, format: str) -> Iterator[str]:
    """A phrase for each, to follow "the source's". `format` may be a video's.

    The profile, extra channels and an alpha that cannot be held at all are the export's to name, for any source.
    """
    header, layout = frame.header, frame.layout
    if not isinstance(header, Header) or header.format == format:
        return
    if format in (*_WITH_PROFILES, "bmp"):
        yield from ["frame rate"] * bool(header.rate) + ["timecode"] * bool(header.timecode)
    depth = {"jpeg": 8, "h264": 8, "prores": 10, "prores4444": 10}.get(format, 32)
    if layout.bits > depth and not layout.floating:
        yield f"{layout.bits}-bit depth"
    yield from _of_colour(frame, header, format)
    held = header.alpha if format == "tiff" else "premultiplied" if format == "exr" else "straight"
    if layout.has_alpha and format not in _WITHOUT_ALPHA and header.alpha != held:
        yield f"mark of its alpha as {header.alpha} (the same values now count as {held})"
    if header.format == "exr":
        from reelmend.core.media.stills.exr import ExrHeader

        assert isinstance(header, ExrHeader)
        if header.canvas != header.display:
            yield "display window (the frames are the data window)"
    yield from (*header.unrestored, *header.holds)


def _of_colour(frame: Frame, header: Header, format: str) -> Iterator[str]:
    layout = frame.layout
    curve = layout.curve if layout.transfer == "display" else None
    profiled = format in _WITH_PROFILES and layout.transfer != "log" and curve not in ("pq", "hlg")
    if header.primaries and not profiled and format != "exr":
        yield "colour primaries"
    if curve not in (None, "srgb") and not profiled and format != "exr":
        yield f"{f'gamma {curve:.1f}' if isinstance(curve, float) else str(curve).upper()} tone curve"
    if layout.transfer == "log" and format != "dpx":
        yield "mark as log (the values are unchanged)"
    stays_linear = layout_in(format, layout).transfer == "linear" if format in SUFFIXES else format == "ffv1"
    if layout.transfer == "linear" and not layout.floating and stays_linear and not profiled and format != "exr":
        yield "mark as linear light (the values are unchanged)"

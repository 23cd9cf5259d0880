"""Moves samples between PyAV's frames and ours, without converting them."""

import re

import av
import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.frame import Frame, Layout

_PLANAR = re.compile(r"(yuvj?a?4[0-4][0-4]p|gbra?p|gray)((9|10|12|14|16)le)?")
_SUBSAMPLINGS = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (4, 1): "411", (1, 2): "440", (4, 4): "410"}


def planar_name(model: str, bits: int, subsampling: tuple[int, int] = (1, 1), alpha: bool = False) -> str:
    """FFmpeg's name for the planar pixel format that holds such samples."""
    a = "a" if alpha else ""
    base = {"grey": "gray", "rgb": f"gbr{a}p", "yuv": f"yuv{a}{_SUBSAMPLINGS[subsampling]}p"}[model]
    return base if bits == 8 else f"{base}{bits}le"


def planar_equal(picture: av.VideoFrame) -> av.VideoFormat:
    """The picture's format if it is planar, or else the planar one that holds its samples."""
    format = picture.format
    if _PLANAR.fullmatch(format.name):
        return format
    bits = next((depth for depth in (8, 10, 12) if max(each.bits for each in format.components) <= depth), 16)
    alpha = len(format.components) in (2, 4)
    if format.has_palette:
        alpha = bool(picture.to_ndarray(format="rgba")[..., 3].min() < 255)
    if format.is_rgb or format.has_palette or len(format.components) == 2 or format.name.startswith("xyz"):
        return av.VideoFormat(planar_name("rgb", bits, alpha=alpha))
    if len(format.components) == 1:
        return av.VideoFormat(planar_name("grey", bits))
    subsampling = 64 // format.chroma_width(64), 64 // format.chroma_height(64)
    return av.VideoFormat(planar_name("yuv", bits, subsampling, alpha))


def plain_layout(format: av.VideoFormat) -> Layout:
    """As much of the layout as a planar format tells."""
    count, bits = len(format.components), format.components[0].bits
    return Layout("grey" if count == 1 else "rgb" if format.is_rgb else "yuv", bits, has_alpha=count == 4)


def as_planar(picture: av.VideoFrame, format: av.VideoFormat) -> av.VideoFrame:
    if picture.format.name == format.name:
        return picture
    return picture.reformat(
        format=format.name, src_color_range=picture.color_range, dst_color_range=picture.color_range
    )


def from_av(picture: av.VideoFrame, layout: Layout) -> Frame:
    """From a planar frame."""
    planes = _planes(picture)
    extra = planes[3][..., None].copy() if layout.has_alpha else None
    if layout.model == "rgb":
        return Frame(cv2.merge([planes[2], planes[0], planes[1]]), layout, extra=extra)
    chroma = cv2.merge(planes[1:3]) if layout.model == "yuv" else None
    return Frame(planes[0][..., None].copy(), layout, chroma, extra)


def to_av(frame: Frame, name: str) -> av.VideoFrame:
    """In the frame's own planar format or, for 8-bit RGB, as `bgr0` or `bgra`."""
    layout = frame.layout
    picture = av.VideoFrame(frame.width, frame.height, name)
    if name in ("bgr0", "bgra"):
        plane = picture.planes[0]
        image: Array = np.ndarray((frame.height, frame.width, 4), "u1", memoryview(plane), 0, (plane.line_size, 4, 1))
        image[:] = cv2.cvtColor(frame.samples, cv2.COLOR_RGB2BGRA)
        image[..., 3] = frame.extra[..., 0] if layout.has_alpha and frame.extra is not None else 0
        return picture
    parts = [frame.samples[..., channel] for channel in ((1, 2, 0) if layout.model == "rgb" else (0,))]
    if frame.chroma is not None:
        parts += [frame.chroma[..., 0], frame.chroma[..., 1]]
    if layout.has_alpha and frame.extra is not None:
        parts.append(frame.extra[..., 0])
    for target, part in zip(_planes(picture), parts, strict=True):
        target[:] = part
    return picture


def _planes(picture: av.VideoFrame) -> list[Array]:
    dtype = np.dtype(np.uint8 if picture.format.components[0].bits == 8 else "<u2")
    return [
        np.ndarray((plane.height, plane.width), dtype, memoryview(plane), strides=(plane.line_size, dtype.itemsize))
        for plane in picture.planes
    ]

"""Changes a frame's depth or colour model, for output in a format that cannot hold its own."""

import dataclasses

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.curves import to_light, to_srgb
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.tone import Tone, quantised, rgb_to_yuv

_BAND = 32
"""Rows converted at once, so that their floats stay in the processor's cache. Any subsampling divides it."""


def sample_type(layout: Layout) -> np.dtype[np.generic]:
    if layout.floating:
        return np.dtype(np.float16 if layout.bits == 16 else np.float32)
    return np.dtype(np.uint8 if layout.bits <= 8 else np.uint16)


def converted(frame: Frame, layout: Layout, subsampling: tuple[int, int] = (1, 1)) -> Frame:
    """The same picture in another layout; the frame itself if nothing differs.

    Only linear light and display values are converted into each other: log values stay as they are.
    Chroma is enlarged by repeating it, so a repair changes no pixel outside its mask here either.
    """
    old = frame.layout
    same_matrix = old.matrix == layout.matrix or layout.model != "yuv"
    if (
        (old.model, old.bits, old.floating, old.full_range)
        == (layout.model, layout.bits, layout.floating, layout.full_range)
        and (old.transfer == "linear") == (layout.transfer == "linear")
        and same_matrix
    ):
        samples, chroma = frame.samples, frame.chroma
        if chroma is not None and frame.subsampling != subsampling:
            chroma = _shrunk(_full_chroma(frame), subsampling)
    else:
        samples, chroma = _recoded(frame, layout, subsampling)
    extra = _extra(frame, layout)
    if samples is frame.samples and chroma is frame.chroma and extra is frame.extra and layout == old:
        return frame
    return dataclasses.replace(frame, samples=samples, layout=layout, chroma=chroma, extra=extra)


def _recoded(frame: Frame, layout: Layout, subsampling: tuple[int, int]) -> tuple[Array, Array | None]:
    old, dtype = frame.layout, sample_type(layout)
    decode, encode = cv2.invert(_coding(old))[1], _coding(layout)
    if old.model == "grey":
        decode = decode[[0, 0, 0, 1]]
    if layout.model == "grey":
        encode = _product(encode, np.array([[*rgb_to_yuv(old.matrix)[0], 0], [0, 0, 0, 1]]))
    bends = (old.transfer == "linear") != (layout.transfer == "linear")
    source = frame.samples if frame.chroma is None else cv2.merge([frame.samples, _full_chroma(frame)])
    samples = np.empty((frame.height, frame.width, 3 if layout.model == "rgb" else 1), dtype)
    chroma = []
    for top in range(0, frame.height, _BAND):
        codes: Array = source[top : top + _BAND].astype(np.float32)
        if old.floating and not layout.floating:
            np.nan_to_num(codes, copy=False, posinf=1, neginf=0)
        if bends:
            codes = _affine(codes, decode)
            codes = to_light(codes, old.curve) if layout.transfer == "linear" else to_srgb(codes)
        codes = _affine(codes, encode if bends else _product(encode, decode))
        if layout.model == "yuv":
            chroma.append(quantised(_shrunk(codes, subsampling), layout, dtype)[..., 1:])
            codes = cv2.extractChannel(codes, 0)[..., None]
        samples[top : top + _BAND] = quantised(codes, layout, dtype)
    return samples, np.concatenate(chroma) if chroma else None


def _coding(layout: Layout) -> Array:
    """The affine map from grey or R'G'B' between 0 and 1 to the layout's codes, as a square matrix."""
    tone = Tone.nominal(layout)
    span = tone.white - tone.black
    if layout.model == "grey":
        return np.array([[span, tone.black], [0, 1]])
    coding = np.eye(4)
    if layout.model == "rgb":
        coding[:3, :3], coding[:3, 3] = span * np.eye(3), tone.black
    else:
        reach, middle = span * (1 if layout.full_range else 224 / 219), 2 ** (layout.bits - 1)
        coding[:3, :3] = np.array([[span], [reach], [reach]]) * rgb_to_yuv(layout.matrix)
        coding[:3, 3] = tone.black, middle, middle
    return coding


def _product(left: Array, right: Array) -> Array:
    """Not by BLAS, which takes tens of megabytes a thread and ends the process if it cannot have them."""
    return np.asarray((left[:, :, None] * right).sum(axis=1))


def _affine(image: Array, matrix: Array) -> Array:
    return np.atleast_3d(cv2.transform(image, matrix[:-1]))


def _full_chroma(frame: Frame) -> Array:
    assert frame.chroma is not None
    across, down = frame.subsampling
    wide = cv2.resize(frame.chroma, None, fx=across, fy=down, interpolation=cv2.INTER_NEAREST)
    return np.ascontiguousarray(wide[: frame.height, : frame.width])


def _shrunk(chroma: Array, subsampling: tuple[int, int]) -> Array:
    across, down = subsampling
    if subsampling == (1, 1):
        return chroma
    whole = cv2.copyMakeBorder(chroma, 0, -chroma.shape[0] % down, 0, -chroma.shape[1] % across, cv2.BORDER_REPLICATE)
    return cv2.resize(whole, (whole.shape[1] // across, whole.shape[0] // down), interpolation=cv2.INTER_AREA)


def _extra(frame: Frame, layout: Layout) -> Array | None:
    old, dtype = frame.layout, sample_type(layout)
    if layout.has_alpha and not old.has_alpha:
        return np.full((frame.height, frame.width, 1), layout.peak, dtype)
    if frame.extra is None or (old.has_alpha and not layout.has_alpha):
        return None
    if (old.bits, old.floating) == (layout.bits, layout.floating):
        return frame.extra
    scaled = np.nan_to_num(frame.extra.astype(np.float32)) * np.float32(layout.peak / old.peak)
    return quantised(scaled, layout, dtype)

"""What an ICC profile says of the tone curve, and small profiles for colours that have none."""

import struct
from collections.abc import Sequence
from typing import Literal, TypeAlias

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.curves import to_light

Primaries: TypeAlias = tuple[float, ...]
"""The x and y of red, green, blue and white."""
Tone: TypeAlias = Literal["linear", "srgb"] | float

SRGB: Primaries = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)
_SAME_CHROMATICITY = 0.002
"""Writers round x and y to three places."""
_SAME_EXPONENT = 0.03
"""A power this near to 1 is linear, and this near to 2.2 is what writers put for sRGB."""
_D50 = 0.9642, 1.0, 0.8249
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_TABLE_START = 132
_CURVE_POINTS = 1024


def unusual(primaries: Sequence[float]) -> Primaries | None:
    """None if they are sRGB's, or describe no colours."""
    values = np.array(primaries, float)
    if len(values) != len(SRGB) or not (abs(values) < 2).all() or values[7] <= 0:
        return None
    flat = abs(cv2.determinant(_as_xyz(values)[:, :3].copy())) < _SAME_CHROMATICITY
    return None if flat or abs(values - SRGB).max() < _SAME_CHROMATICITY else tuple(values.tolist())


def power(exponent: float) -> Tone:
    if abs(exponent - 1) < _SAME_EXPONENT:
        return "linear"
    return exponent if 0.1 < exponent < 10 and abs(exponent - 2.2) >= _SAME_EXPONENT else "srgb"


def suits(profile: bytes, colours: int) -> bool:
    return profile[16:20] == (b"GRAY" if colours == 1 else b"RGB ")


def curve_of(profile: bytes) -> Tone:
    """The power that agrees with the profile at mid-grey. One made of tables, or a damaged one, counts as sRGB."""
    tag = _tag(profile, b"gTRC") or _tag(profile, b"kTRC")
    try:
        light = _light_at_half(tag)
    except (struct.error, ValueError, IndexError, ArithmeticError):
        return "srgb"
    return power(round(-float(np.log2(light)), 3)) if 0 < light < 1 else "srgb"


def primaries_of(profile: bytes) -> Primaries | None:
    """As the profile holds them, adapted to D50."""
    tags = [_tag(profile, name)[8:20] for name in (b"rXYZ", b"gXYZ", b"bXYZ")]
    colours = [*(struct.unpack(">3i", tag) for tag in tags if len(tag) == 12), _D50]
    return unusual([value / (sum(colour) or 1) for colour in colours for value in colour[:2]])


def made(primaries: Primaries | None, tone: Tone, colours: int) -> bytes:
    """A version 2 display profile."""
    if tone == "srgb":
        table = np.rint(65535 * to_light(np.linspace(0, 1, _CURVE_POINTS)))
    else:
        table = np.array([round(256 * (1 if tone == "linear" else tone))])
    curve = struct.pack(">4s4xI", b"curv", len(table)) + table.astype(">u2").tobytes()
    name = f"Source's colours, {f'gamma {tone:.2f}' if isinstance(tone, float) else tone}\0".encode()
    tags = {b"desc": struct.pack(">4s4xI", b"desc", len(name)) + name + bytes(78), b"wtpt": _xyz(_D50)}
    tags[b"cprt"] = b"text\0\0\0\0No copyright\0"
    if colours == 1:
        tags[b"kTRC"] = curve
    else:
        for letter, colorant in zip((b"r", b"g", b"b"), _colorants(primaries or SRGB).T, strict=True):
            tags |= {letter + b"XYZ": _xyz(colorant.tolist()), letter + b"TRC": curve}
    start, entries, body = _TABLE_START + 12 * len(tags), b"", b""
    for signature, tag in tags.items():
        entries += struct.pack(">4sII", signature, start + len(body), len(tag))
        body += tag + bytes(-len(tag) % 4)
    kind = b"mntr" + (b"GRAY" if colours == 1 else b"RGB ") + b"XYZ "
    head = struct.pack(">I4xI12s6H4s28x", start + len(body), 0x02100000, kind, 2000, 1, 1, 0, 0, 0, b"acsp")
    return head + _xyz(_D50)[8:] + struct.pack(">48xI", len(tags)) + entries + body


def _tag(profile: bytes, signature: bytes) -> bytes:
    count = min(int.from_bytes(profile[_TABLE_START - 4 : _TABLE_START]), (len(profile) - _TABLE_START) // 12)
    for name, start, length in struct.iter_unpack(">4sII", profile[_TABLE_START:][: 12 * max(count, 0)]):
        if name == signature:
            return profile[start : start + length]
    return b""


def _light_at_half(tag: bytes) -> float:
    if tag[:4] == b"curv":
        table = np.frombuffer(tag, ">u2", struct.unpack_from(">I", tag, 8)[0], 12)
        if len(table) < 2:
            return float(0.5 ** (table[0] / 256 if len(table) else 1))
        return float(np.interp(0.5, np.linspace(0, 1, len(table)), table / 65535))
    (kind,) = struct.unpack_from(">H", tag, 8)
    values = [each / 65536 for each in struct.unpack_from(f">{(1, 3, 4, 5, 7)[kind]}i", tag, 12)]
    g, a, b, c, d, e, f = values + [1.0, 0, 0, 0, 0, 0][len(values) - 1 :]
    return float(c / 2 + f if d > 0.5 else max(0, a / 2 + b) ** g + (c if kind == 2 else e))


def _as_xyz(primaries: Array) -> Array:
    x, y = primaries.reshape(4, 2).T
    return np.array([x, y, 1 - x - y])


def _colorants(primaries: Primaries) -> Array:
    """The XYZ of red, green and blue as columns, with white moved to D50 by Bradford's method."""
    columns = _as_xyz(np.array(primaries))
    colours, white = columns[:, :3].copy(), columns[:, 3] / columns[1, 3]
    colours *= (cv2.invert(colours)[1] * white).sum(axis=1)
    gains = (_BRADFORD * _D50).sum(axis=1) / (_BRADFORD * white).sum(axis=1)
    return np.asarray(np.einsum("ij,j,jk,kl->il", cv2.invert(_BRADFORD)[1], gains, _BRADFORD, colours))


def _xyz(values: Sequence[float]) -> bytes:
    return struct.pack(">4s4x3i", b"XYZ ", *(round(65536 * max(-30_000, min(30_000, each))) for each in values))

"""One small picture in every layout of still that is read, written by other people's libraries."""

import functools
import struct
import zlib
from fractions import Fraction

import cv2
import numpy as np
import OpenEXR
import tifffile
from PIL import Image, ImageCms, PngImagePlugin

from support.media import dpx_bytes
from support.viewer import BT2020

HEIGHT, WIDTH = 32, 48
_Y, _X = np.mgrid[:HEIGHT, :WIDTH]
PICTURE = np.dstack([0.3 + _X / 160, 0.3 + _Y / 110, 0.55 - (_X + _Y) / 400, 0.5 + _X / 100, _Y / 40])
"""Red, green, blue and two more. It is smooth, for JPEG's sake, and unlike itself under any turn."""
SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
LINEAR_PROFILE = SRGB_PROFILE.replace(b"para\0\0\0\0\0\3\0\0\0\2ff", b"para\0\0\0\0\0\0\0\0\0\1\0\0")


def samples(channels=3, bits=8):
    """Negative bits stand for floats."""
    values = PICTURE[..., :channels].squeeze()
    if bits < 0:
        return values.astype(f"f{-bits // 8}")
    return np.rint(values * (2**bits - 1)).astype(bool if bits == 1 else np.uint8 if bits <= 8 else np.uint16)


def tiff(path, channels=3, bits=8, photometric=None, turn=1, tags=(), before=None, after=None, data=None, **options):
    data = samples(channels, bits) if data is None else data
    data = np.moveaxis(data, 2, 0) if options.get("planarconfig") == "separate" else data
    options |= {"bitspersample": bits} if bits in (2, 4, 10, 12) else {}
    opening = {name: options.pop(name) for name in ("bigtiff", "byteorder") if name in options}
    with tifffile.TiffWriter(path, **opening) as file:
        if before is not None:
            file.write(samples()[::4, ::4], subfiletype=1, metadata=None, **before)
        photometric = photometric or ("rgb" if channels > 2 else "minisblack")
        file.write(data, photometric=photometric, extratags=[(274, "H", 1, turn), *tags], metadata=None, **options)
        if after is not None:
            file.write(after, metadata=None)


def pillow(path, mode="RGB", turn=None, chunks=(), **options):
    image = Image.fromarray(samples(4 if "A" in mode else 3))
    image = (
        Image.fromarray(samples(1, 16)) if mode == "I;16" else image.quantize() if mode == "P" else image.convert(mode)
    )
    if turn:
        options["exif"] = Image.Exif()
        options["exif"].update({274: turn, 271: "Maker"})
    if path.suffix == ".png":
        options["pnginfo"] = PngImagePlugin.PngInfo()
        for kind, body in chunks:
            options["pnginfo"].add(kind, body)
    image.save(path, **({"quality": 95} if path.suffix == ".jpg" else {}) | options)


def deep_png(path, channels=3, chunks=()):
    """Pillow writes no colour in 16 bits."""
    lines = b"".join(b"\0" + line.astype(">u2").tobytes() for line in samples(channels, 16))
    head = struct.pack(">IIBB3x", WIDTH, HEIGHT, 16, (0, 4, 2, 6)[channels - 1])
    chunks = (b"IHDR", head), *chunks, (b"IDAT", zlib.compress(lines)), (b"IEND", b"")
    body = (
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data)) for kind, data in chunks
    )
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(body))


def bitmap(path, depth=24, masks=(), top_down=False, core=False, runs=False):
    rgb, table = samples()[:: 1 if top_down else -1], struct.pack(f"<{len(masks)}I", *masks)
    if depth <= 8:
        table = b"".join(bytes((255 - level, level, 128, 0)[: 4 - core]) for level in range(0, 256, 256 >> depth))
        data = rgb[..., 0] >> (8 - depth)
        if runs:
            data = np.dstack([np.ones_like(data), data << (8 - depth)]).reshape(HEIGHT, -1)
            data = np.pad(data, ((0, 0), (0, 2)))
        elif depth == 4:
            data = data[:, ::2] << 4 | data[:, 1::2]
    else:
        fields = masks or ((0x7C00, 0x3E0, 0x1F) if depth == 16 else (0xFF0000, 0xFF00, 0xFF))
        words = sum(np.rint(rgb[..., n] / 255 * mask).astype("<u4") & mask for n, mask in enumerate(fields))
        data = words[..., None].view(np.uint8)[..., : depth // 8]
    body, coding = data.tobytes() + b"\0\1" * runs, 3 if masks else runs * (8 // depth)
    info = struct.pack("<IiiHHII16x", 40, WIDTH, -HEIGHT if top_down else HEIGHT, 1, depth, coding, len(body))
    info = (struct.pack("<I4H", 12, WIDTH, HEIGHT, 1, depth) if core else info) + table
    path.write_bytes(struct.pack("<2sI4xI", b"BM", 14 + len(info) + len(body), 14 + len(info)) + info + body)


def exr(path, names="R G B", bits=-16, window=None, display=(0, 0, WIDTH, HEIGHT), parts=(), **header):
    names, (left, top, right, bottom) = names.split(), window or display
    data = np.pad(np.atleast_3d(samples(len(names), bits)), ((0, 8), (0, 8), (0, 0)), "edge")[top:bottom, left:right]
    data = data * (1, 0.3, 0.3) if "RY" in names else data
    channels = {name: data[..., place].astype(f"f{-bits // 8}") for place, name in enumerate(names)}
    header |= {
        "dataWindow": (np.int32([left, top]), np.int32([right - 1, bottom - 1])),
        "displayWindow": (np.int32(display[:2]), np.int32(display[2:]) - 1),
    }
    others = [OpenEXR.Part(dict(header), {name: samples(1, 16).astype(kind)}, name) for name, kind in parts]
    OpenEXR.File([*others, OpenEXR.Part(header, channels, "picture")]).write(str(path))


def subsampled_exr(path, names=("BY", "RY", "Y")):
    def attribute(name, kind, value):
        return f"{name}\0{kind}\0".encode() + struct.pack("<I", len(value)) + value

    steps = {name: 1 if name == "Y" else 2 for name in names}
    listed = b"".join(name.encode() + struct.pack("<xI4x2I", 1, step, step) for name, step in steps.items()) + b"\0"
    head = b"v/1\x01\2\0\0\0" + attribute("channels", "chlist", listed) + attribute("compression", "compression", b"\0")
    for window in "dataWindow", "displayWindow":
        head += attribute(window, "box2i", struct.pack("<4i", 0, 0, WIDTH - 1, HEIGHT - 1))
    head += attribute("lineOrder", "lineOrder", b"\0") + attribute("screenWindowCenter", "v2f", bytes(8))
    for name in "pixelAspectRatio", "screenWindowWidth":
        head += attribute(name, "float", struct.pack("<f", 1))
    lines = []
    for y, line in enumerate(samples(3, -16)):
        planes = (line[:, 0] if step == 1 else line[::2, 1] / 8 for step in steps.values() if y % step == 0)
        data = b"".join(plane.astype("<f2").tobytes() for plane in planes)
        lines.append(struct.pack("<iI", y, len(data)) + data)
    offsets = len(head) + 1 + 8 * HEIGHT + np.cumsum([0, *map(len, lines[:-1])])
    path.write_bytes(head + b"\0" + offsets.astype("<u8").tobytes() + b"".join(lines))


def dpx(path, channels=3, bits=10, turn=0, fields=None, **options):
    data = np.atleast_3d(samples(channels, bits))
    path.write_bytes(dpx_bytes(data, bits, fields={768: ("H", turn)} | (fields or {}), **options))


def cineon(path):
    head = bytearray(2048)
    struct.pack_into(">5I", head, 0, 0x802A5FD7, 2048, 1024, 1024, 0)
    head[193], head[681] = 3, 5
    for channel in range(3):
        struct.pack_into(">xBBxII", head, 196 + 28 * channel, channel + 1, 10, WIDTH, HEIGHT)
    path.write_bytes(head + (samples(3, 10).astype(np.uint32) << (22, 12, 2)).sum(axis=2).astype(">u4").tobytes())


def _lab(bits):
    lab = cv2.cvtColor(samples(3, -32), cv2.COLOR_RGB2Lab) * ((2**bits - 1) / 100, 2 ** (bits - 8), 2 ** (bits - 8))
    return np.rint(lab).astype(np.int32).astype(f"u{bits // 8}")


def _palette(bits):
    return np.rint(65535 * np.linspace((0.1, 0.8, 0.3), (0.9, 0.2, 0.5), 2**bits).T).astype(np.uint16)


def _gamma(value):
    return b"gAMA", struct.pack(">I", round(100_000 * value))


def _in_fractions(values):
    return [part for value in values for part in (round(10_000 * value), 10_000)]


def _layouts():
    at = functools.partial
    for turn in range(1, 9):
        for compression in "none", "lzw", "jpeg":
            yield f"{compression}-turn{turn}.tif", at(tiff, turn=turn, compression=compression)
        yield f"turn{turn}.jpg", at(pillow, turn=turn)
        yield f"turn{turn}.png", at(pillow, turn=turn)
        yield f"turn{turn}.dpx", at(dpx, turn=turn - 1)
    for compression in "none", "lzw":
        tif = at(tiff, compression=compression)
        for bits in 1, 8, 16, -16, -32:
            yield f"{compression}-grey{bits}.tif", at(tif, channels=1, bits=bits)
            yield f"{compression}-white-zero{bits}.tif", at(tif, channels=1, bits=bits, photometric="miniswhite")
        for bits in 8, 16:
            yield (
                f"{compression}-palette{bits}.tif",
                at(tif, channels=1, bits=bits, photometric=3, colormap=_palette(bits)),
            )
            yield f"{compression}-cmyk{bits}.tif", at(tif, channels=4, bits=bits, photometric="separated", turn=3)
            yield f"{compression}-lab{bits}.tif", at(tif, data=_lab(bits), photometric="cielab", turn=2)
        for extra in range(3):
            yield f"{compression}-extra{extra}.tif", at(tif, channels=4, bits=16, extrasamples=[extra])
        yield f"{compression}-grey-extras.tif", at(tif, photometric=1, planarconfig="contig", extrasamples=[2, 0])
        yield f"{compression}-ycbcr.tif", at(tif, photometric="ycbcr", subsampling=(1, 1), turn=4)
        yield f"{compression}-planar.tif", at(tif, bits=16, planarconfig="separate", byteorder=">")
        yield f"{compression}-big.tif", at(tif, bits=-32, bigtiff=True, byteorder=">", turn=6)
        yield f"{compression}-thumbnail.tif", at(tif, bits=16, before={})
        yield f"{compression}-under-thumbnail.tif", at(tif, before={"subifds": 1})
        yield f"{compression}-infrared-page.tif", at(tif, after=samples(1, 16))
    for bits in 2, 4, 10, 12:
        yield f"grey{bits}.tif", at(tiff, channels=1, bits=bits)
    yield "predicted.tif", at(tiff, bits=16, compression="lzw", predictor=True, byteorder=">")
    yield "predicted-float.tif", at(tiff, bits=-32, compression="zlib", predictor=True)
    yield "packbits.tif", at(tiff, compression="packbits")
    yield "tiled-jpeg.tif", at(tiff, compression="jpeg", tile=(32, 32), turn=2)
    yield "grey-jpeg.tif", at(tiff, channels=1, compression="jpeg", turn=3)
    yield "alpha-jpeg.tif", at(pillow, mode="RGBA", compression="jpeg", quality=95)
    yield "fax.tif", at(pillow, mode="1", compression="group4")
    yield (
        "squeezed.tif",
        at(tiff, resolution=(100, 200), turn=6, tags=[(33432, "s", 0, "Archive"), (700, "B", 4, b"<x/>")]),
    )
    wide = [(318, "2I", 2, _in_fractions(BT2020[6:])), (319, "2I", 6, _in_fractions(BT2020[:6]))]
    yield "wide.tif", at(tiff, compression="lzw", tags=wide)
    for bits in 16, -32:
        yield f"srgb-profile{bits}.tif", at(tiff, bits=bits, iccprofile=SRGB_PROFILE)
        yield f"linear-profile{bits}.tif", at(tiff, bits=bits, iccprofile=LINEAR_PROFILE, compression="zlib")
    for mode in "1", "L", "LA", "I;16", "P", "RGBA":
        yield f"{mode.replace(';', '')}.png", at(pillow, mode=mode)
    yield "clear-palette.png", at(pillow, mode="P", transparency=bytes(range(256)))
    yield "clear-colour.png", at(pillow, transparency=tuple(samples()[-1, -1].tolist()))
    yield "squeezed-text.png", at(pillow, chunks=[(b"tEXt", b"Title\0Reel 3"), (b"pHYs", struct.pack(">IIB", 3, 4, 0))])
    yield "animated.png", at(pillow, save_all=True, append_images=[Image.new("RGB", (WIDTH, HEIGHT))])
    yield "profile.png", at(pillow, icc_profile=LINEAR_PROFILE)
    yield "linear.png", at(deep_png, chunks=[_gamma(1)])
    yield "grey-gamma.png", at(deep_png, channels=2, chunks=[_gamma(1 / 1.6)])
    yield "srgb-over-gamma.png", at(deep_png, chunks=[(b"sRGB", b"\0"), _gamma(1)])
    points = struct.pack(">8I", *(round(100_000 * each) for each in (*BT2020[6:], *BT2020[:6])))
    yield "wide.png", at(deep_png, chunks=[_gamma(1 / 2.6), (b"cHRM", points)])
    for name, codes in {"linear": (1, 8, 0, 1), "pq": (9, 16, 0, 1), "narrow": (1, 13, 0, 0)}.items():
        yield f"cicp-{name}.png", at(deep_png, chunks=[(b"cICP", bytes(codes)), _gamma(1 / 1.6)])
    for mode in "L", "CMYK":
        yield f"{mode}.jpg", at(pillow, mode=mode, turn=6)
    yield "progressive.jpg", at(pillow, progressive=True, subsampling="4:2:2", comment="Reel 3", restart_marker_rows=1)
    yield "rgb-profile.jpg", at(pillow, keep_rgb=True, icc_profile=LINEAR_PROFILE)
    for mode in "1", "L", "P", "RGB", "RGBA":
        yield f"{mode}.bmp", at(pillow, mode=mode, dpi=(100, 200))
    for depth in 4, 8, 16, 24:
        yield f"top-down{depth}.bmp", at(bitmap, depth=depth, top_down=True)
    for depth in 4, 8:
        yield f"runs{depth}.bmp", at(bitmap, depth=depth, runs=True)
    yield "os2.bmp", at(bitmap, depth=8, core=True)
    yield "565.bmp", at(bitmap, depth=16, masks=(0xF800, 0x7E0, 0x1F))
    yield "deep.bmp", at(bitmap, depth=32, masks=(0x3FF00000, 0xFFC00, 0x3FF))
    yield "masks.bmp", at(bitmap, depth=32, masks=(0xFF000000, 0xFF0000, 0xFF00))
    for names in "Y", "Y A", "R G B A Z", "Y RY BY":
        yield f"{names.replace(' ', '')}.exr", at(exr, names=names)
    yield "chroma.exr", subsampled_exr
    yield "lossy.exr", at(exr, compression=OpenEXR.PXR24_COMPRESSION, bits=-32)
    yield "cropped.exr", at(exr, window=(4, 2, 40, 30))
    yield "parts.exr", at(exr, parts=[("Z", "f4"), ("id", "u4")])
    timed = {"timeCode": OpenEXR.TimeCode(1, 2, 3, 4, *[0] * 14), "framesPerSecond": Fraction(25), "owner": "Archive"}
    yield "wide-timed.exr", at(exr, chromaticities=BT2020, pixelAspectRatio=2.0, **timed)
    for channels, bits in (1, 8), (1, 10), (4, 12), (3, 16):
        yield f"{channels}x{bits}.dpx", at(dpx, channels=channels, bits=bits, order="<")
    film = {
        801: ("B", 1),
        1628: ("I", 2),
        1632: ("I", 1),
        1724: ("f", 18),
        1920: ("I", 0x01020304),
        1664: ("2s", b"01"),
    }
    yield "log-timed.dpx", at(dpx, turn=5, fields=film)
    yield "plain.cin", cineon


LAYOUTS = dict(_layouts())
"""For each file name, the function that writes it."""

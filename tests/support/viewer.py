"""Shows and probes stills as other programs do: by tifffile, Pillow, the OpenEXR library and FFmpeg."""

import io
import struct
from fractions import Fraction

import cv2
import numpy as np
import OpenEXR
import tifffile
from PIL import Image, ImageCms

from support.media import ffmpeg_samples, read_picture

SRGB = 0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329
BT2020 = 0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329


def shown(path):
    """Upright RGBA values from 0 to 1, before any tone curve."""
    return probe(path)["values"]


def probe(path):
    """What the file says, with the usual where it says nothing."""
    facts = {"orientation": 1, "aspect": 1, "curve": "srgb", "primaries": SRGB, "profile": None, "alpha": None}
    facts |= {"rate": None, "timecode": None, "pictures": 1, "notes": {}}
    facts |= {".tif": _tiff, ".exr": _exr, ".dpx": _dpx, ".cin": _cineon}.get(path.suffix, _pillow)(path)
    image, turn = np.atleast_3d(facts["values"]), facts["orientation"]
    colours = 1 if image.shape[2] < 3 else 3
    alpha = image[..., colours : colours + 1] if facts["alpha"] else np.ones(image.shape[:2])
    image = np.dstack([image[..., :colours].repeat(3 // colours, axis=2), alpha]).astype(float)
    if turn > 4:
        image, facts["aspect"] = image.swapaxes(0, 1), 1 / facts["aspect"]
    facts["values"] = image[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]
    return facts


def on_screen(facts):
    """The colours that a colour-managed program puts on an sRGB screen, from 0 to 1."""
    values, curve = facts["values"][..., :3], facts["curve"]
    if facts["profile"]:
        image = Image.fromarray(np.rint(255 * values.clip(0, 1)).astype(np.uint8))
        image = image.convert("L") if facts["profile"][16:20] == b"GRAY" else image
        profiles = io.BytesIO(facts["profile"]), ImageCms.createProfile("sRGB")
        return np.array(ImageCms.profileToProfile(image, *profiles, outputMode="RGB")) / 255
    if curve == "srgb":
        light = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    elif curve == "pq":
        root = values ** (1 / 78.84375)
        light = ((root - 0.8359375).clip(0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578) * 10000 / 203
    elif curve == "log":
        light = 10 ** ((1023 * values - 685) / 300)
    else:
        light = values**curve
    light = (light @ (np.linalg.inv(_to_xyz(SRGB)) @ _to_xyz(facts["primaries"])).T).clip(0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def _to_xyz(primaries):
    x, y = np.reshape(primaries, (4, 2)).T
    columns = np.array([x, y, 1 - x - y])
    return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3] / y[3])


def _ratios(values):
    return [above / below for above, below in zip(values[::2], values[1::2], strict=True)]


def _tiff(path):
    with tifffile.TiffFile(path) as file:
        whole = [page for page in file.pages if not page.is_reduced]
        page = whole[0] if whole else file.pages[0].pages[0]
        tags, stored = {tag.code: tag.value for tag in page.tags}, page.asarray()
    stored = np.atleast_3d(np.moveaxis(stored, 0, 2) if page.axes[0] == "S" else stored)
    values = stored / (1 if stored.dtype.kind == "f" else 2**page.bitspersample - 1)
    if page.photometric == 0:
        values = 1 - values
    elif page.photometric == 1:
        values = values[..., :2]
    elif page.photometric == 3:
        values = page.colormap.T[stored[..., 0]] / 65535
    elif page.photometric == 5:
        values = np.dstack([(1 - values[..., :3]) * (1 - values[..., 3:4]), values[..., 4:]])
    elif page.photometric == 6 and page.compression != 7:
        values = np.array(Image.fromarray(stored, "YCbCr").convert("RGB")) / 255
    elif page.photometric == 8:
        lab = np.dstack(
            [100 * values[..., 0], stored.view(f"i{stored.itemsize}")[..., 1:] / 256 ** (stored.itemsize - 1)]
        )
        values = cv2.cvtColor(lab.astype(np.float32), cv2.COLOR_Lab2RGB)
    return {
        "values": values,
        "orientation": tags.get(274, 1),
        "aspect": _ratios(tags.get(283, (1, 1)))[0] / _ratios(tags.get(282, (1, 1)))[0],
        "curve": 1 if stored.dtype.kind == "f" else "srgb",
        "primaries": (*_ratios(tags[319]), *_ratios(tags[318])) if 319 in tags else SRGB,
        "profile": tags.get(34675),
        "alpha": ("unspecified", "premultiplied", "straight")[tags[338][0]] if 338 in tags else None,
        "pictures": len(whole),
        "notes": {name: tags[code] for name, code in {"XMP": 700, "text": 33432}.items() if code in tags},
    }


def _pillow(path):
    if path.suffix == ".bmp" and path.read_bytes()[54:58] == struct.pack("<I", 0x3FF00000):  # beyond Pillow
        words = np.frombuffer(path.read_bytes()[66:], "<u4").reshape(-1, path.read_bytes()[18], 1)[::-1]
        return {"values": (words >> (20, 10, 0) & 1023) / 1023}
    with Image.open(path) as image:
        info, exif = dict(image.info), image.getexif()
        alpha = "straight" if image.has_transparency_data else None
        values = np.array(image) / 65535 if image.mode == "I;16" else np.array(image.convert("RGBA")) / 255
        if path.suffix == ".png" and image.mode == "RGB" and not alpha:  # Pillow cuts colour to 8 bits
            values = (stored := ffmpeg_samples(path)) / np.iinfo(stored.dtype).max
        if image.mode == "CMYK":
            values = (1 - np.array(image)[..., :3] / 255) * (1 - np.array(image)[..., 3:] / 255)
        facts = {"values": values, "alpha": alpha, "pictures": getattr(image, "n_frames", 1)}
    across, down = info.get("aspect") or info.get("jfif_density") or info.get("dpi") or (1, 1)
    # JFIF's densities are taken as FFmpeg, Photoshop and Nuke take them.
    facts["aspect"] = across / down if path.suffix == ".jpg" else down / across if across else 1
    facts |= {"orientation": exif.get(274, 1), "profile": info.get("icc_profile")}
    facts["notes"] = {"Exif": exif[271]} if 271 in exif else {}
    facts["notes"] |= {name: info[key] for name, key in {"text": "Title", "comment": "comment"}.items() if key in info}
    if "gamma" in info and "srgb" not in info:
        facts["curve"] = 1 / info["gamma"]
    if "chromaticity" in info:
        facts["primaries"] = *info["chromaticity"][2:], *info["chromaticity"][:2]
    if path.suffix == ".png" and (codes := path.read_bytes().partition(b"cICP")[2]):
        facts |= {"primaries": {1: SRGB, 9: BT2020}[codes[0]], "curve": {8: 1, 13: "srgb", 16: "pq"}[codes[1]]}
        facts["values"] = values if codes[3] else ((255 * values - 16) / 219).clip(0, 1)
    return facts


def _exr(path):
    parts = OpenEXR.File(str(path), separate_channels=True).parts
    part = next(part for part in parts if {"R", "Y"} & set(part.channels))
    header = part.header
    planes = {n: c.pixels.repeat(c.ySampling, 0).repeat(c.xSampling, 1).astype(float) for n, c in part.channels.items()}
    if "RY" in planes:
        red, blue = (planes["Y"] * (planes[name] + 1) for name in ("RY", "BY"))
        planes |= {"R": red, "G": (planes["Y"] - 0.2126 * red - 0.0722 * blue) / 0.7152, "B": blue}
    data = np.dstack([planes[name] for name in ("RGBA" if "R" in planes else "YA") if name in planes])
    (left, top), (first, last) = header["dataWindow"][0], header["displayWindow"]
    shift = np.float32([[1, 0, left - first[0]], [0, 1, top - first[1]]])
    code = header.get("timeCode")
    return {
        "values": cv2.warpAffine(data, shift, (last - first + 1).tolist(), flags=cv2.INTER_NEAREST),
        "aspect": header["pixelAspectRatio"],
        "curve": 1,
        "primaries": tuple(header.get("chromaticities", SRGB)),
        "alpha": "premultiplied" if "A" in planes else None,
        "rate": header.get("framesPerSecond") and Fraction(header["framesPerSecond"]),
        "timecode": code and f"{code.hours:02}{code.minutes:02}{code.seconds:02}{code.frame:02}",
        "pictures": len(parts),
        "notes": {"attribute": header["owner"]} if "owner" in header else {},
    }


def _dpx(path):
    head, stored = path.read_bytes(), ffmpeg_samples(path)

    def field(offset, code):
        return struct.unpack_from((">" if head[:1] == b"S" else "<") + code, head, offset)[0]

    rate, timecode = field(1724, "f"), field(1920, "I")
    return {
        "values": stored / (2 ** head[803] - 1),
        "orientation": (1, 2, 4, 3, 5, 6, 8, 7)[field(768, "H")],
        "aspect": field(1628, "I") / field(1632, "I"),
        "curve": "log" if head[801] == 1 else "srgb",
        "alpha": "straight" if stored.shape[2] == 4 else None,
        "rate": Fraction(rate) if rate > 1 else None,
        "timecode": f"{timecode:08x}" if timecode != 0xFFFFFFFF else None,
        "notes": {"key code": head[1664:1680]} if head[1664] not in (0, 255) else {},
    }


def _cineon(path):
    return {"values": read_picture(path)[0] / 65535, "curve": "log"}

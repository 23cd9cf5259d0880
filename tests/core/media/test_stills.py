import contextlib
import dataclasses
import os
import struct
import zlib

import numpy as np
import OpenImageIO as oiio
import pytest
import tifffile

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.stills.formats import encode_still, read_still
from reelmend.core.media.stills.header import stored_from
from support.media import ffmpeg_samples, noise, read_picture, restore, write_picture
from support.system import QUESTION_MARK


def profile():
    """The smallest ICC profile that libpng lets through."""
    body = bytearray(np.random.default_rng(0).bytes(400))
    body[:132] = struct.pack(
        ">I4xI4s4s4s12x4s28x3I48xI", 400, 0x02100000, b"mntr", b"RGB ", b"XYZ ", b"acsp", 0xF6D6, 0x10000, 0xD32D, 0
    )
    return bytes(body)


PROFILE = {"ICCProfile": ("uint8[400]", np.frombuffer(profile(), np.uint8))}


def retouched(path, tmp_path):
    """The file written again with its first pixel's colours at zero."""
    frame = read_still(path)
    samples = frame.samples.copy()
    samples[0, 0] = 0
    parts = encode_still(dataclasses.replace(frame, samples=samples), frame.header.format, frame.header, tmp_path / "x")
    output = tmp_path / f"again{path.suffix}"
    output.write_bytes(b"".join(map(bytes, parts)))
    return output


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize(
    ("name", "attributes", "fields"),
    [
        ("a.png", {}, {}),
        ("a.tif", {"compression": "none"}, {}),
        ("a.tif", {"compression": "lzw"}, {}),
        ("a.tif", {"compression": "none", "planarconfig": "separate"}, {}),
        ("a.tif", {"compression": "none", "tiff:bigtiff": 1}, {}),
        ("a.tif", {"compression": "zip"}, {"tile_width": 16, "tile_height": 16, "tile_depth": 1}),
    ],
)
def test_samples_and_alpha_come_back_exactly(tmp_path, name, attributes, fields, bits, channels):
    pixels = noise((9, 21, channels), bits)
    path = write_picture(tmp_path / name, pixels, attributes, **fields)
    frame = read_still(path)
    assert np.array_equal(stored_from(frame), pixels)
    assert frame.layout.has_alpha == (channels in (2, 4))
    pixels[0, 0, : 3 if channels > 2 else 1] = 0
    assert np.array_equal(read_picture(retouched(path, tmp_path))[0], pixels)


@pytest.mark.parametrize("bits", [10, 12])
def test_tiff_of_ten_and_twelve_bits(tmp_path, bits):
    codes = noise((32, 64, 3), bits)
    path = write_picture(
        tmp_path / "a.tif", codes << (16 - bits) | codes >> (2 * bits - 16), {"oiio:BitsPerSample": bits}
    )
    assert np.array_equal(read_still(path).samples, codes)
    codes[0, 0] = 0
    back = read_still(retouched(path, tmp_path))
    assert np.array_equal(back.samples, codes) and back.layout.bits == bits


@pytest.mark.parametrize("bits", [8, 16])
def test_tiff_in_which_zero_is_white(tmp_path, bits):
    pixels = noise((5, 7, 1), bits)
    path = write_picture(tmp_path / "a.tif", pixels, {"compression": "none"})
    tag = struct.pack("=HHI", 262, 3, 1)
    path.write_bytes(path.read_bytes().replace(tag + struct.pack("=H", 1), tag + struct.pack("=H", 0)))
    assert np.array_equal(read_still(path).samples, ~pixels)
    assert np.array_equal(read_still(retouched(path, tmp_path)).samples[1:], ~pixels[1:])


def test_compressed_tiff_keeps_its_exif(tmp_path):
    attributes = {"Exif:DateTimeOriginal": "2001:01:01 00:00:00", "compression": "lzw"}
    again = retouched(write_picture(tmp_path / "a.tif", noise((8, 8, 3)), attributes), tmp_path)
    assert read_picture(again)[1]["Exif:DateTimeOriginal"] == "2001:01:01 00:00:00"


@pytest.mark.parametrize("compression", ["none", "zip"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_tiff_is_turned_upright(tmp_path, orientation, compression):
    attributes = {"Orientation": orientation, "compression": compression}
    path = write_picture(tmp_path / "a.tif", noise((5, 7, 3)), attributes)
    upright = oiio.ImageBufAlgo.reorient(oiio.ImageBuf(str(path))).get_pixels("uint8")
    assert np.array_equal(read_still(path).samples, upright)
    upright[0, 0] = 0
    assert np.array_equal(read_still(retouched(path, tmp_path)).samples, upright)


@pytest.mark.parametrize("format", [None, "png", "tiff"])
@pytest.mark.parametrize(
    ("name", "compression"), [("a.png", "zip"), ("a.tif", "none"), ("a.tif", "lzw"), ("a.jpg", "jpeg")]
)
def test_the_colour_profile_passes_through(tmp_path, name, compression, format):
    path = write_picture(tmp_path / name, noise((16, 16, 3)), PROFILE | {"compression": compression})
    restore(path, tmp_path / "out", fix=((4, 4), (6, 6)), format=format)
    (written,) = (tmp_path / "out").iterdir()
    assert bytes(read_picture(written)[1].getattribute("ICCProfile")) == profile()


@pytest.mark.parametrize(
    ("name", "compression"), [("a.png", "zip"), ("a.tif", "none"), ("a.tif", "lzw"), ("a.exr", "piz")]
)
def test_notes_in_the_header_are_kept(tmp_path, name, compression):
    pixels = noise((8, 8, 3)).astype(np.float16 if name == "a.exr" else np.uint8)
    attributes = {"Copyright": "The Archive", "DateTime": "1999:01:02 03:04:05", "compression": compression}
    spec = read_picture(retouched(write_picture(tmp_path / name, pixels, attributes), tmp_path))[1]
    assert (spec["Copyright"], spec["DateTime"]) == ("The Archive", "1999:01:02 03:04:05")


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
@pytest.mark.parametrize("compression", ["piz", "dwaa", "b44"])
def test_exr_keeps_highlights_windows_and_extra_channels(tmp_path, dtype, compression):
    pixels = (np.random.default_rng(0).normal(size=(12, 10, 6)) * 40).astype(dtype)
    windows = {"x": 5, "y": -3, "full_x": 0, "full_y": 0, "full_width": 30, "full_height": 20}
    names = ("R", "G", "B", "A", "Z", "dirt.matte")
    path = write_picture(tmp_path / "a.exr", pixels, {"compression": compression}, channelnames=names, **windows)
    truth = read_picture(path)[0]
    frame = read_still(path)
    assert frame.samples.max() > 1 and frame.samples.dtype == dtype and frame.layout.transfer == "linear"
    back, spec = read_picture(retouched(path, tmp_path))
    truth[0, 0, :3] = 0
    assert np.array_equal(back, truth)
    assert spec.channelnames == names and {name: getattr(spec, name) for name in windows} == windows


@pytest.mark.parametrize("largest", [2**22, 2**31])
def test_exr_identifiers_are_kept_exactly_or_refused(tmp_path, largest):
    identifiers = np.random.default_rng(0).integers(0, largest, (40, 40, 4), np.uint32)
    kinds = tuple(map(oiio.TypeDesc, ["half"] * 3 + ["uint"]))
    fields = {"channelnames": ("R", "G", "B", "id"), "channelformats": kinds}
    path = write_picture(tmp_path / "a.exr", (identifiers / 2**32).astype(np.float32), **fields)
    if largest > 2**22:
        with pytest.raises(ReelmendError, match="cannot be kept"):
            read_still(path)
        return
    paths = path, retouched(path, tmp_path)
    before, after = (oiio.ImageInput.open(str(each)).read_image(0, 0, 3, 4, "uint") for each in paths)
    assert np.array_equal(before, after) and before.max() > largest / 2


def test_exr_keeps_each_channels_type_and_its_other_parts(tmp_path):
    pixels = np.random.default_rng(0).random((6, 8, 4), np.float32)
    first, second = oiio.ImageSpec(8, 6, 4, "float"), oiio.ImageSpec(8, 6, 1, "float")
    first.channelnames, first.channelformats = ("R", "G", "B", "Z"), tuple(map(oiio.TypeDesc, ["half"] * 3 + ["float"]))
    path = tmp_path / "a.exr"
    file = oiio.ImageOutput.create(str(path))
    assert file.open(str(path), (first, second)) and file.write_image(pixels)
    assert file.open(str(path), second, "AppendSubimage") and file.write_image(pixels[..., 3:].copy()) and file.close()
    assert not read_still(path).layout.has_alpha
    again = retouched(path, tmp_path)
    back, spec = read_picture(again)
    assert list(map(str, spec.channelformats)) == ["half", "half", "half", "float"]
    assert np.array_equal(back[1:], read_picture(path)[0][1:])
    assert np.array_equal(read_picture(again, 1)[0], pixels[..., 3:])


@pytest.mark.parametrize("format", ["png", "tiff", "dpx", "exr"])
@pytest.mark.parametrize(("bits", "channels"), [(8, 3), (16, 1), (16, 4)])
def test_going_through_another_format_loses_nothing(tmp_path, format, bits, channels):
    pixels = noise((16, 16, channels), bits)
    path = write_picture(tmp_path / "a.png", pixels)
    restore(path, tmp_path / "there", format=format)
    restore(tmp_path / "there", tmp_path / "back", format="png")
    back = ffmpeg_samples(tmp_path / "back" / "a.png")
    assert np.array_equal(np.rint(back / 257) if format == "exr" and bits == 8 else back, pixels)


def test_jpeg_comes_out_as_png_so_that_untouched_pixels_stay(tmp_path):
    path = write_picture(tmp_path / "a.jpg", noise((32, 32, 3)))
    result = restore(path, tmp_path / "out")
    assert np.array_equal(read_picture(tmp_path / "out" / "a.png")[0], read_picture(path)[0])
    assert "JPEG" in result.warnings[0]
    restore(path, tmp_path / "same", format="jpg")
    assert (tmp_path / "same" / "a.jpg").read_bytes() == path.read_bytes()


def test_a_file_is_known_by_its_content_whatever_its_name(tmp_path):
    pixels = noise((4, 4, 3))
    path = write_picture(tmp_path / "a.png", pixels).rename(tmp_path / f"what{QUESTION_MARK} 100%.jpg")
    assert np.array_equal(read_still(path).samples, pixels)


KINDS = [("a.png", "zip"), ("a.jpg", "jpeg"), ("a.tif", "none"), ("a.tif", "lzw"), ("a.exr", "zip"), ("a.bmp", "none")]


@pytest.mark.parametrize(("name", "compression"), KINDS)
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.9])
def test_a_cut_off_file_is_named_and_nothing_else_is_printed(tmp_path, capfd, name, compression, share):
    path = write_picture(tmp_path / name, noise((64, 64, 3)), {"compression": compression})
    os.truncate(path, int(share * path.stat().st_size))
    with pytest.raises(ReelmendError, match=f"{name} is (cut off|empty)"):
        read_still(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "compression"), KINDS)
def test_fuzzed_files_give_a_frame_or_a_sentence(tmp_path, name, compression):
    path = write_picture(tmp_path / name, noise((6, 6, 3)), {"compression": compression})
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 200
    for _ in range(200):
        data = bytearray(whole)
        for place in rng.integers(4, len(data), 2):
            data[place] = rng.choice([0, 1, 3, 255, rng.integers(256)])
        path.write_bytes(data)
        with contextlib.suppress(ReelmendError):
            assert read_still(path).samples.size
            refused -= 1
    assert refused > 10


def test_headers_that_claim_too_much_are_refused(tmp_path):
    png = bytearray(write_picture(tmp_path / "a.png", noise((4, 4, 3))).read_bytes())
    png[16:24] = struct.pack(">II", 30_000, 30_000)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    jpeg = bytearray(write_picture(tmp_path / "a.jpg", noise((8, 8, 3))).read_bytes())
    struct.pack_into(">HH", jpeg, jpeg.index(b"\xff\xc0") + 5, 30_000, 30_000)
    exr = bytearray(write_picture(tmp_path / "a.exr", np.zeros((4, 4, 3), np.float16)).read_bytes())
    struct.pack_into("<ii", exr, exr.index(b"dataWindow") + 29, 40_000, 3)
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, 100_000) for tag in (256, 257))
    tiff = b"II*\0" + struct.pack("<IH", 8, 2) + entries + bytes(4)
    for name, data in {"a.png": png, "a.jpg": jpeg, "a.exr": exr, "a.tif": tiff}.items():
        (tmp_path / name).write_bytes(data)
        with pytest.raises(ReelmendError, match=f"{name} claims .* over the limit"):
            read_still(tmp_path / name)


def tiff_bytes(pixels, photometric, order="<", more=None):
    """One Deflate strip. `more` maps tags to (type, count, bytes)."""
    height, width, channels = pixels.shape
    strip = zlib.compress(pixels.astype(pixels.dtype.newbyteorder(order)).tobytes())
    strip += bytes(len(strip) % 2)
    numbers = {256: width, 257: height, 259: 8, 262: photometric, 273: 8, 277: channels, 278: height, 279: len(strip)}
    tags = {tag: (3, 1, struct.pack(order + "H", value)) for tag, value in numbers.items()} | (more or {})
    tags[258] = 3, channels, struct.pack(order + "H", 8 * pixels.itemsize) * channels
    entries, values = b"", b""
    for tag, (kind, count, data) in sorted(tags.items()):
        if len(data) > 4:
            data, values = struct.pack(order + "I", 8 + len(strip) + len(values)), values + data + bytes(len(data) % 2)
        entries += struct.pack(order + "HHI4s", tag, kind, count, data)
    head = struct.pack(order + "2sHI", b"II" if order == "<" else b"MM", 42, 8 + len(strip) + len(values))
    return head + strip + values + struct.pack(order + "H", len(tags)) + entries + bytes(4)


def tiff_tags(data):
    """Each tag's type and values, for the types that the tests use."""
    order, codes = "<" if data[:2] == b"II" else ">", {1: "B", 2: "B", 3: "H", 4: "I", 5: "II", 7: "B", 12: "d"}
    (start,) = struct.unpack_from(order + "I", data, 4)
    tags = {}
    for place in range(start + 2, start + 2 + 12 * struct.unpack_from(order + "H", data, start)[0], 12):
        tag, kind, count, offset = struct.unpack_from(order + "HHII", data, place)
        code = order + codes[kind] * count
        tags[tag] = kind, struct.unpack_from(code, data, offset if struct.calcsize(code) > 4 else place + 8)
    return tags


@pytest.mark.parametrize("order", "<>")
def test_compressed_tiff_keeps_every_tag_and_gains_no_date(tmp_path, order):
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><archive:can>7</archive:can></x:xmpmeta>'
    more = {
        285: (2, 7, b"reel 3\0"),
        297: (3, 2, struct.pack(order + "HH", 1, 2)),
        318: (5, 2, struct.pack(order + "4I", 3127, 10000, 3290, 10000)),
        700: (1, len(xmp), xmp),
        33723: (7, 9, b"\x1c\x02\x5a\0\x04Lyon"),
        65000: (12, 1, struct.pack(order + "d", 0.1)),
    }
    pixels, path = noise((5, 7, 3), 16), tmp_path / "a.tif"
    path.write_bytes(tiff_bytes(pixels, 2, order, more))
    again = retouched(path, tmp_path)
    before, after = tiff_tags(path.read_bytes()), tiff_tags(again.read_bytes())
    assert [after.get(tag) for tag in (*more, 306)] == [before.get(tag) for tag in (*more, 306)]
    assert np.array_equal(ffmpeg_samples(again)[1:], pixels[1:])


def test_compressed_tiff_keeps_its_further_pages(tmp_path):
    path, specs = tmp_path / "a.tif", (oiio.ImageSpec(8, 6, 3, "uint8"), oiio.ImageSpec(4, 3, 1, "uint16"))
    file, infrared = oiio.ImageOutput.create(str(path)), noise((3, 4, 1), 16)
    assert file.open(str(path), specs) and file.write_image(noise((6, 8, 3)))
    assert file.open(str(path), specs[1], "AppendSubimage") and file.write_image(infrared) and file.close()
    assert np.array_equal(read_picture(retouched(path, tmp_path), 1)[0], infrared)


@pytest.mark.parametrize(("photometric", "channels", "bits"), [(5, 4, 8), (5, 5, 16), (8, 3, 8), (8, 3, 16)])
def test_cmyk_and_lab_keep_their_values_wherever_nothing_was_repaired(tmp_path, photometric, channels, bits):
    path, pixels = tmp_path / "a.tif", noise((6, 8, channels), bits)
    path.write_bytes(tiff_bytes(pixels, photometric))
    again = retouched(path, tmp_path)
    assert tiff_tags(again.read_bytes())[262] == (3, (photometric,))
    assert np.array_equal(tifffile.imread(again).view(pixels.dtype)[1:], pixels[1:])
    assert not read_still(again).samples[0, 0].any()


@pytest.mark.parametrize(
    ("photometric", "channels", "more", "cause"),
    [
        (9, 3, {}, "ICC Lab"),
        (32803, 1, {}, "raw mosaic"),
        (6, 3, {}, "YCbCr in 3 channels of 16 bits"),
        (1, 1, {339: (3, 1, struct.pack("<H", 2))}, "16-bit signed"),
        (5, 5, {332: (3, 1, struct.pack("<H", 2))}, "inks"),
        (2, 3, {259: (3, 1, struct.pack("<H", 34661))}, "is compressed with JBIG"),
        (2, 3, {259: (3, 1, struct.pack("<H", 50000))}, "is compressed with Zstandard"),
    ],
)
def test_tiff_that_would_be_misread_is_refused_with_the_cause(tmp_path, photometric, channels, more, cause):
    (tmp_path / "a.tif").write_bytes(tiff_bytes(noise((6, 8, channels), 16), photometric, more=more))
    with pytest.raises(ReelmendError, match=cause):
        read_still(tmp_path / "a.tif")


@pytest.mark.parametrize(
    "names", ["r g b a", "rgba.red rgba.green rgba.blue rgba.alpha", "scan.R scan.G scan.B A", "R G B A mask.R"]
)
def test_exr_colours_are_found_however_they_are_spelled(tmp_path, names):
    names = tuple(names.split())
    pixels = np.random.default_rng(0).random((4, 4, len(names)), np.float32)
    frame = read_still(write_picture(tmp_path / "a.exr", pixels, channelnames=names))
    assert np.array_equal(stored_from(frame), pixels) and frame.layout.model == "rgb" and frame.layout.has_alpha


def test_an_exr_pyramid_is_written_as_its_top_level_alone(tmp_path):
    pixels, path = np.random.default_rng(0).random((32, 32, 3), np.float32), tmp_path / "a.exr"
    assert oiio.ImageBufAlgo.make_texture(oiio.MakeTxTexture, oiio.ImageBuf(pixels), str(path))
    again = oiio.ImageBuf(str(retouched(path, tmp_path)))
    assert np.array_equal(again.get_pixels()[1:], read_still(path).samples[1:]) and again.nmiplevels == 1

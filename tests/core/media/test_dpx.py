import contextlib
import dataclasses
import struct
import tracemalloc
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.opening import open_source
from reelmend.core.media.stills.dpx_header import parse_cineon, parse_dpx
from reelmend.core.media.stills.formats import encode_still, read_still
from reelmend.core.media.stills.header import Header, frame_from, stored_from
from support.media import dpx_bytes, ffmpeg_samples, noise, read_picture, restore

reusing_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)
layouts = st.tuples(st.integers(1, 5), st.integers(1, 13), st.sampled_from([1, 3, 4]), st.sampled_from([8, 10, 12, 16]))


def saved(folder, data, name="a.dpx"):
    (folder / name).write_bytes(data)
    return folder / name


def rewritten(frame, stored):
    new = frame_from(stored, frame.header, frame.layout.bits, frame.samples.shape[2], frame.layout.has_alpha, "display")
    return b"".join(map(bytes, encode_still(new, "dpx", frame.header, Path())))


@reusing_folder
@given(layouts, st.integers(0, 2), st.sampled_from("<>"), st.sampled_from([0, 4]), st.integers(0, 3))
def test_every_packing_reads_and_only_samples_are_rewritten(tmp_path, layout, packing, order, padding, spare):
    *shape, bits = layout
    old, new = noise(shape, bits), noise(shape, bits, seed=1)
    style = {"line_padding": padding, "spare": spare}
    path = saved(tmp_path, dpx_bytes(old, bits, packing, order, **style) + b"trailer")
    frame = read_still(path)
    assert np.array_equal(stored_from(frame), old)
    assert (frame.layout.bits, frame.layout.has_alpha) == (bits, shape[2] == 4)
    assert rewritten(frame, new) == dpx_bytes(new, bits, packing, order, **style) + b"trailer"
    # FFmpeg knows neither line padding nor packed 10 bits, and lets method B's spare bits into a colour.
    if not padding and (bits, packing) != (10, 0) and not (packing == 2 and spare):
        assert np.array_equal(ffmpeg_samples(path), old)


def test_packed_ten_bits_agree_with_openimageio(tmp_path):
    path = saved(tmp_path, dpx_bytes(noise((4, 16, 3), 10), 10, packing=0))
    assert np.array_equal(read_still(path).samples, read_picture(path)[0] >> 6)


@reusing_folder
@given(layouts)
def test_new_files_are_read_by_ffmpeg(tmp_path, layout):
    *shape, bits = layout
    samples = noise(shape, bits)
    frame = frame_from(samples, Header(format=""), bits, min(shape[2], 3), shape[2] == 4, "log")
    facts = Header(format="", rate=Fraction(24000, 1001), pixel_aspect=Fraction(2), timecode="01:02:03:04")
    path = saved(tmp_path, b"".join(map(bytes, encode_still(frame, "dpx", facts, Path()))))
    assert np.array_equal(ffmpeg_samples(path), samples)
    back = read_still(path)
    assert back.layout == frame.layout
    assert (back.header.rate, back.header.pixel_aspect, back.header.timecode) == (facts.rate, 2, "01:02:03:04")


@pytest.mark.parametrize("width", [4, 5, 6])
@pytest.mark.parametrize("maker", [{1556: ("32s", b"Scanity V3")}, {160: ("100s", b"Lasergraphics Inc.")}, {}])
def test_luma_without_line_padding(tmp_path, width, maker):
    old, new = noise((7, width, 1), 10), noise((7, width, 1), 10, seed=1)
    frame = read_still(saved(tmp_path, dpx_bytes(old, 10, unbroken=True, fields=maker)))
    assert np.array_equal(frame.samples, old)
    assert rewritten(frame, new) == dpx_bytes(new, 10, unbroken=True, fields=maker)


@pytest.mark.parametrize(
    "fields", [{808: ("I", 0)}, {808: ("I", 2**32 - 1)}, {4: ("I", 0)}, {812: ("I", 2**32 - 1)}, {804: ("H", 0)}]
)
def test_fields_that_scanners_leave_wrong(tmp_path, fields):
    samples = noise((3, 64, 3), 10)
    assert np.array_equal(read_still(saved(tmp_path, dpx_bytes(samples, 10, fields=fields))).samples, samples)


def test_lines_that_do_not_start_on_a_word(tmp_path):
    samples = noise((4, 5, 3))
    assert np.array_equal(read_still(saved(tmp_path, dpx_bytes(samples, 8, unbroken=True))).samples, samples)


@pytest.mark.parametrize(
    ("orientation", "upright"),
    [
        (0, [[1, 2, 3], [4, 5, 6]]),
        (1, [[3, 2, 1], [6, 5, 4]]),
        (2, [[4, 5, 6], [1, 2, 3]]),
        (3, [[6, 5, 4], [3, 2, 1]]),
        (4, [[1, 4], [2, 5], [3, 6]]),
        (5, [[4, 1], [5, 2], [6, 3]]),
        (6, [[3, 6], [2, 5], [1, 4]]),
        (7, [[6, 3], [5, 2], [4, 1]]),
    ],
)
def test_frames_are_upright_and_go_back_as_they_were_stored(tmp_path, orientation, upright):
    data = dpx_bytes(np.arange(1, 7).reshape(2, 3, 1), 16, fields={768: ("H", orientation)})
    frame = read_still(saved(tmp_path, data))
    assert frame.samples[..., 0].tolist() == upright
    assert b"".join(map(bytes, encode_still(dataclasses.replace(frame), "dpx", frame.header, Path()))) == data


def test_colours_and_alpha_in_elements_of_their_own(tmp_path):
    def planar(samples):
        planes = [dpx_bytes(samples[..., [channel]], 16) for channel in range(4)]
        head, size = bytearray(planes[0][:2048]), len(planes[0]) - 2048
        struct.pack_into(">H", head, 770, 4)
        for element in range(4):
            struct.pack_into(">4BHHII", head, 800 + 72 * element, element + 1, 6, 6, 16, 0, 0, 2048 + element * size, 0)
        return bytes(head) + b"".join(plane[2048:] for plane in planes)

    old, new = noise((3, 6, 4), 16), noise((3, 6, 4), 16, seed=1)
    frame = read_still(saved(tmp_path, planar(old)))
    assert np.array_equal(stored_from(frame), old) and frame.layout.has_alpha
    assert rewritten(frame, new) == planar(new)


def test_a_repair_keeps_timecode_keycode_transfer_and_user_data(tmp_path):
    fields = {
        4: ("I", 2112),
        808: ("I", 2112),
        801: ("B", 1),
        1664: ("16s", b"0279001234567890"),
        1920: ("I", 0x01000000),
    }
    data = dpx_bytes(noise((24, 32, 3), 10), 10, fields=fields | {1724: ("f", 23.976)})
    data = data[:2048] + b"the archive's own notes".ljust(64) + data[2048:]
    source = saved(tmp_path, data)
    info = open_source(source).info
    assert (info.timecode, info.rate, info.layout.transfer) == ("01:00:00:00", Fraction(24000, 1001), "log")
    restore(source, tmp_path / "out", fix=((8, 8), (11, 11)))
    written = (tmp_path / "out" / "a.dpx").read_bytes()
    assert written[:2112] == data[:2112] and written != data and len(written) == len(data)


@pytest.mark.parametrize("size", [(2**32 - 1, 2**32 - 1), (40_000, 2), (30_000, 30_000), (8192, 6000), (0, 4)])
def test_a_header_that_claims_too_much_is_refused_before_any_allocation(tmp_path, size):
    path = saved(tmp_path, dpx_bytes(noise((4, 4, 3)), 8, fields={772: ("I", size[0]), 776: ("I", size[1])}))
    tracemalloc.start()
    with pytest.raises(ReelmendError, match=r"a\.dpx (claims|is cut off|holds no picture)"):
        read_still(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


@pytest.mark.parametrize("padding", [0, 8])
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_a_file_cut_anywhere_is_refused(bits, padding):
    data = dpx_bytes(noise((3, 8, 3), bits), bits, line_padding=padding)
    # At just the size of one without padding, it cannot be told from a file whose padding field is wrong.
    for size in set(range(len(data))) - {len(data) - 3 * padding}:
        with pytest.raises(ReelmendError, match="cut off"):
            parse_dpx(data[: min(size, 2048)], size, Path("a.dpx"))


def test_fuzzed_headers_give_a_frame_or_a_sentence(tmp_path):
    rng = np.random.default_rng(0)
    places = [*range(4, 8), *range(16, 20), *range(768, 780), *range(800, 816), *range(872, 888), *range(1628, 1636)]
    places += [*range(1724, 1728), *range(1920, 1924)]
    seeds = [dpx_bytes(noise((5, 7, c), b), b, p) for c in (1, 3, 4) for b in (8, 10, 12, 16) for p in (0, 1)]
    opened = 0
    for _ in range(1500):
        data = bytearray(seeds[rng.integers(len(seeds))])
        for place in rng.choice(places, rng.integers(1, 5)):
            data[place] = rng.choice([0, 1, 2, 3, 4, 8, 10, 12, 32, 52, 255, rng.integers(256)])
        with contextlib.suppress(ReelmendError):
            frame = read_still(saved(tmp_path, data))
            assert len(rewritten(frame, stored_from(frame, frame.header.orientation))) == len(data)
            opened += 1
    assert 300 < opened < 1450


@given(st.binary(min_size=8, max_size=8), st.integers(0, 20), st.integers(0, 20), st.sampled_from([8, 10, 16, 7]))
def test_a_cineon_raster_lies_inside_its_file(junk, width, height, bits):
    head = bytearray(b"\x80\x2a\x5f\xd7" + struct.pack(">I", 2048) + bytes(2040))
    struct.pack_into(">BB4xBxII", head, 192, junk[0], 3, bits, width, height)
    struct.pack_into(">BBxxI", head, 680, 0, 5, junk[1] % 8)
    with contextlib.suppress(ReelmendError):
        assert parse_cineon(bytes(head), 2600, Path("a.cin")).rasters[0].end <= 2600


def cineon_bytes(samples, bits=16, orientation=0, packing=0x85):
    head = bytearray(b"\x80\x2a\x5f\xd7" + struct.pack(">I", 2048) + bytes(2040))
    struct.pack_into(">BB4xBxII", head, 192, orientation, 1, bits, *samples.shape[::-1])
    head[681] = packing
    return bytes(head) + samples.tobytes()


@pytest.mark.parametrize(("orientation", "upright"), [(1, [[3, 4], [1, 2]]), (2, [[2, 1], [4, 3]])])
def test_cineon_numbers_its_flips_the_other_way_round(tmp_path, orientation, upright):
    path = saved(tmp_path, cineon_bytes(np.array([[1, 2], [3, 4]], ">u2"), orientation=orientation), "a.cin")
    assert read_still(path).samples[..., 0].tolist() == upright


@pytest.mark.parametrize("bits", [8, 10, 16])
def test_cineon_with_a_word_for_each_grey_pixel_is_not_misread(tmp_path, bits):
    with pytest.raises(ReelmendError, match="kind of Cineon file"):
        read_still(saved(tmp_path, cineon_bytes(np.ones((4, 6), ">u4"), bits, packing=5), "a.cin"))


@pytest.mark.parametrize(("code", "transfer"), [(1, "log"), (3, "log"), (13, "log"), (2, "display"), (255, "display")])
def test_the_transfer_characteristic(tmp_path, code, transfer):
    path = saved(tmp_path, dpx_bytes(noise((2, 2, 3), 10), 10, fields={801: ("B", code)}))
    assert read_still(path).layout.transfer == transfer


@pytest.mark.parametrize("bits", [8, 10, 16])
@pytest.mark.parametrize(("black", "white", "code"), [(784, 792, "I"), (1952, 1964, "f")])
def test_video_levels_are_believed_and_stretched_only_in_another_format(tmp_path, bits, black, white, code):
    low, high = 16 << bits - 8, 235 << bits - 8
    data = dpx_bytes(np.array([[[low] * 3, [high] * 3]]), bits, fields={black: (code, low), white: (code, high)})
    path = saved(tmp_path, data)
    assert not restore(path, tmp_path / "same").warnings
    assert (tmp_path / "same" / "a.dpx").read_bytes() == data
    assert "below black" in restore(path, tmp_path / "other", format="png").warnings[0]
    assert read_picture(tmp_path / "other" / "a.png")[0][0, :, 0].tolist() == [0, 255 if bits == 8 else 65535]


def test_signed_samples_are_refused(tmp_path):
    with pytest.raises(ReelmendError, match="signed samples"):
        read_still(saved(tmp_path, dpx_bytes(noise((2, 2, 3), 16), 16, fields={780: ("I", 1)})))


@pytest.mark.parametrize(("industry", "user", "believed"), [(384, 0, True), (0, 0, True), (0, 384, False)])
def test_user_data_is_not_taken_for_a_rate_and_a_timecode(tmp_path, industry, user, believed):
    fields = {28: ("I", industry), 32: ("I", user), 1724: ("f", 18), 1920: ("I", 0x01020304)}
    header = read_still(saved(tmp_path, dpx_bytes(noise((2, 2, 3)), 8, fields=fields))).header
    assert (header.rate, header.timecode) == ((18, "01:02:03:04") if believed else (None, None))


@pytest.mark.parametrize(
    ("rate", "timecode"),
    [(25, "10:00:00:24"), ("30000/1001", "10:01:00;02"), (48, "10:00:00:47"), (50, "10:00:00:45"), (60, "00:00:00:59")],
)
def test_ffmpeg_reads_the_timecode_at_any_rate(tmp_path, rate, timecode):
    frame = frame_from(noise((2, 2, 3)), Header(format=""), 8, 3, False, "display")
    facts = Header(format="", rate=Fraction(rate), timecode=timecode)
    data = b"".join(map(bytes, encode_still(frame, "dpx", facts, Path())))
    assert av.CodecContext.create("dpx", "r").decode(av.Packet(data))[0].metadata["timecode"] == timecode
    assert read_still(saved(tmp_path, data)).header.timecode == timecode
    assert data[1931] == 0

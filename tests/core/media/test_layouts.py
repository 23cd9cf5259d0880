"""Every layout of still, judged by readers that share no code with ours."""

import dataclasses
import re

import numpy as np
import pytest
import tifffile

from reelmend.core.export.frames import facts_of
from reelmend.core.export.job import plan
from reelmend.core.export.losses import losses, lost_samples
from reelmend.core.export.options import SEQUENCE_FORMATS, ExportOptions
from reelmend.core.media.opening import open_source
from reelmend.core.media.stills.formats import SUFFIXES, encode_still
from reelmend.core.project.model import Project
from support.layouts import LAYOUTS
from support.material import material
from support.viewer import on_screen, probe

PATCH = slice(8, 16), slice(8, 16)


def opened(tmp_path, name):
    LAYOUTS[name](tmp_path / name)
    return open_source(tmp_path / name)


def written(source, frame, format, path, touched=True):
    parts = encode_still(frame, format, facts_of(source, 0, frame), path.with_name(".scratch"), touched=touched)
    path.write_bytes(b"".join(map(bytes, parts)))
    return path


def tolerance(name):
    """Readers differ in how they enlarge chroma, widen five bits and round Lab."""
    return 0.035 if re.search("jpg|jpeg|chroma|16.bmp|565|lab8", name) else 0.006


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_repaired_frame_shows_like_its_neighbours(tmp_path, name):
    source = opened(tmp_path, name)
    frame, format = source.read(0), source.info.format
    samples = frame.samples.copy()
    samples[PATCH] = samples[PATCH] * 0.8 + 0.15 * frame.layout.peak
    neighbour = probe(written(source, frame, format, tmp_path / f"neighbour-{name}", touched=False))
    repaired = probe(
        written(source, dataclasses.replace(frame, samples=samples), format, tmp_path / f"repaired-{name}")
    )
    before, after = neighbour.pop("values"), repaired.pop("values")
    assert np.array_equal(before, probe(tmp_path / name)["values"])
    if name == "animated.png":
        assert "animation" in source.info.warnings[0]
        neighbour["pictures"] = 1
    assert repaired == neighbour and before.shape == after.shape
    window = (slice(2, 30), slice(4, 40)) if name == "cropped.exr" else ...
    ours = frame.samples / frame.layout.peak
    ours = ours if frame.layout.full_range else (255 * ours - 16) / 219
    assert abs(before[window][..., :3] - ours).max() < tolerance(name), "it was misread"
    change = (samples.astype(float) - frame.samples) / frame.layout.peak * (1 if frame.layout.full_range else 255 / 219)
    before[window][..., :3] += change
    assert abs(after - before).max() < tolerance(name) < abs(change).max()


@pytest.mark.parametrize(
    "name", [name for name in LAYOUTS if re.match("(none|lzw)-(?!palette|ycbcr|.*[a-z]1.tif)", name)]
)
def test_a_repaired_tiff_is_stored_like_its_neighbours(tmp_path, name):
    source = opened(tmp_path, name)
    paths = tmp_path / name, written(source, source.read(0), "tiff", tmp_path / "again.tif")
    with tifffile.TiffFile(paths[0]) as before, tifffile.TiffFile(paths[1]) as after:
        assert (before.byteorder, before.is_bigtiff) == (after.byteorder, after.is_bigtiff)
        for old, new in zip(before.pages, after.pages, strict=True):
            assert (old.photometric, old.compression, old.dtype) == (new.photometric, new.compression, new.dtype)
            assert np.allclose(old.asarray(), new.asarray(), rtol=0, atol=1e-3)


def unreported(source, path, format, folder):
    """The ways in which a probe of the output differs from one of the source, and that no warning names."""
    frame = source.read(0)
    job = plan(source, Project.new(source), folder / "out", ExportOptions(format=format))
    told = " ".join([*source.info.warnings, *losses(source, job, frame), *lost_samples(job, frame)])
    told = told.replace(str(source.path.parent), "")
    before, after = probe(path), probe(written(source, frame, format, folder / f"output{SUFFIXES[format][0]}", False))
    differences = {"further|part “": before["pictures"] > after["pictures"]}
    differences["pixel aspect"] = after["aspect"] != pytest.approx(before["aspect"], rel=0.01)
    differences["alpha"] = before["alpha"] != after["alpha"]
    differences |= {fact: before[fact] not in (None, after[fact]) for fact in ("rate", "timecode")}
    differences |= {note: after["notes"].get(note) != value for note, value in before["notes"].items()}
    differences["display window"] = before["values"].shape != after["values"].shape
    if not differences["display window"]:
        error = abs(on_screen(before) - on_screen(after))
        lossy = format == "jpeg" or tolerance(path.name) > 0.01
        differences["primaries|curve|profile|as log|as linear"] = np.quantile(error, 0.99) > (0.04 if lossy else 0.015)
        differences["alpha channel"] = abs(before["values"] - after["values"])[..., 3].max() > 0.005
    return [words for words, differs in differences.items() if differs and not re.search(words, told)]


@pytest.mark.parametrize("name", [name for name in LAYOUTS if not re.match("none-|.*turn[1234578]", name)])
def test_what_a_source_says_is_carried_or_named(tmp_path, name):
    source = opened(tmp_path, name)
    found = {format: unreported(source, tmp_path / name, format, tmp_path) for format in SEQUENCE_FORMATS}
    assert not any(found.values()), found


def test_what_the_public_samples_say_is_carried_or_named(tmp_path):
    patterns = "tiff/*/flower*", "exr/t07.exr", "exr/Garden.exr", "dpx/*/086449*09x4*", "dpx/*/*9x4_Scanity.dpx"
    paths = [path for pattern in patterns for path in material("formats").glob(pattern)]
    assert len(paths) > len(patterns)
    for number, original in enumerate(paths):
        (folder := tmp_path / str(number)).mkdir()
        (path := folder / f"a{original.suffix}").write_bytes(original.read_bytes())
        for format in "png", "exr":
            assert not unreported(open_source(path), path, format, folder), (original, format)


@pytest.mark.parametrize(
    ("name", "formats"),
    [
        ("linear.png", "exr tiff jpeg"),
        ("wide.png", "exr tiff jpeg"),
        ("cicp-pq.png", "exr"),
        ("wide.tif", "exr png"),
        ("srgb-profile-32.tif", "png jpeg exr dpx"),
        ("linear-profile-32.tif", "png jpeg exr dpx"),
        ("wide-timed.exr", "png tiff"),
    ],
)
def test_colours_are_carried_wherever_the_format_can_state_them(tmp_path, name, formats):
    source = opened(tmp_path, name)
    for format in formats.split():
        output = written(source, source.read(0), format, tmp_path / f"output{SUFFIXES[format][0]}")
        assert abs(on_screen(probe(output)) - on_screen(probe(tmp_path / name))).mean() < 0.005, format


@pytest.mark.parametrize("name", ["L.png", "none-grey16.tif", "top-down24.bmp"])
def test_a_plain_picture_is_converted_without_a_warning(tmp_path, name):
    source = opened(tmp_path, name)
    job = plan(source, Project.new(source), tmp_path / "out", ExportOptions(format="dpx"))
    assert not source.info.warnings and not [*losses(source, job, source.read(0)), *lost_samples(job, source.read(0))]

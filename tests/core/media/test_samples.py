"""Files that real scanners and programs wrote."""

import dataclasses
import shutil

import numpy as np
import pytest

from reelmend.core.media.stills.formats import encode_still, read_still
from reelmend.core.media.stills.header import stored_from
from support.material import material
from support.media import ffmpeg_samples, read_picture, restore


def judged(path):
    """The samples in the order stored: by FFmpeg for DPX, else by OpenImageIO."""
    if path.suffix == ".dpx":
        return ffmpeg_samples(path)
    return read_picture(path)[0] >> 6 if path.suffix == ".cin" else read_picture(path)[0]


@pytest.mark.parametrize("kind", ["dpx", "dpx-sequence", "tiff", "exr", "cineon"])
def test_every_sample_opens_right_and_survives_a_repair(tmp_path, kind):
    paths = sorted(material(f"formats/{kind}").rglob("*.*"))
    assert paths
    for number, original in enumerate(paths):
        (folder := tmp_path / str(number)).mkdir()
        path = shutil.copyfile(original, folder / original.name)
        frame, truth = read_still(path), judged(path)
        ours = stored_from(frame, frame.header.orientation)
        if path.name == "flower-palette-16.tif":  # the judge keeps only 8 bits of the palette
            assert abs(ours / 257 - truth).max() <= 1
            truth = ours
        assert np.array_equal(ours, truth), path

        dirty = frame.samples.copy()
        dirty[1:3, 1:3] = 0 if dirty[:4, :4].mean() > frame.layout.peak / 2 else frame.layout.peak
        parts = encode_still(
            dataclasses.replace(frame, samples=dirty), frame.header.format, frame.header, tmp_path / "x"
        )
        path.write_bytes(b"".join(map(bytes, parts)))
        clean, truth = truth, judged(path)
        assert 0 < (clean != truth).any(axis=2).sum() <= 4, path

        corners = (1, 1), (2, 2)
        result = restore(folder, folder / "out", fix=corners, masks=folder / "masks")
        (written,), (mask,) = (folder / "out").iterdir(), (folder / "masks").iterdir()
        assert written.name == path.name and read_still(written).layout == frame.layout
        repaired = read_picture(mask)[0][:: -1 if frame.header.orientation == 2 else 1, :, 0] > 0
        changed = (judged(written) != truth).any(axis=2)
        assert not changed[~repaired].any(), path
        assert result.changed_share == pytest.approx(changed.mean(), abs=1e-8), path
        assert changed.any(), path
        if kind in ("dpx", "dpx-sequence", "cineon"):
            start = frame.header.rasters[0].offset
            assert written.read_bytes()[:start] == original.read_bytes()[:start]

import cv2
import numpy as np
import pytest
import tifffile

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.curves import to_light, to_srgb
from reelmend.core.media.opening import open_source
from reelmend.core.media.settings import SourceSettings
from support.captures import in_bytes, scene
from support.material import material
from support.media import restore


def write_dng(path, level, neutral=(1, 1, 1)):
    """An even grey on a sensor whose colours are sRGB's."""
    matrix = [3.2406, -1.5372, -0.4986, -0.9689, 1.8758, 0.0415, 0.0557, -0.204, 1.057]
    tags = [
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50717, "H", 1, 4095),
        (50721, "2i", 9, [part for each in matrix for part in (round(each * 10000), 10000)]),
        (50728, "2I", 3, [part for each in neutral for part in (round(each * 1000), 1000)]),
    ]
    path.parent.mkdir(exist_ok=True)
    tifffile.imwrite(path, np.full((48, 64), round(4095 * level), np.uint16), photometric="cfa", extratags=tags)


def test_raw_frames_share_one_white_balance_and_keep_their_exposure(tmp_path):
    write_dng(tmp_path / "in/a1.DNG", 0.2)
    write_dng(tmp_path / "in/a2.DNG", 0.05, neutral=(0.5, 1, 0.8))
    write_dng(tmp_path / "in/a3.DNG", 0.8)
    result = restore(tmp_path / "in", tmp_path / "out")
    made = [tifffile.imread(tmp_path / f"out/a{number}.tif") for number in (1, 2, 3)]
    lights = [to_light(each[24, 32] / 65535) for each in made]
    assert made[0].dtype == np.uint16 and np.allclose(lights, [[0.2], [0.05], [0.8]], rtol=0.03)
    assert any("sensor values" in each for each in result.left_behind)


@pytest.mark.parametrize("kept", [0, 40, 3000])
def test_a_damaged_raw_file_is_named(tmp_path, kept):
    write_dng(tmp_path / "a.dng", 0.2)
    (tmp_path / "a.dng").write_bytes((tmp_path / "a.dng").read_bytes()[:kept])
    with pytest.raises(ReelmendError, match=r"a\.dng"):
        open_source(tmp_path / "a.dng")


def test_a_real_dng_opens():
    info = open_source(material("formats/dng/pi_imx296.dng")).info
    assert (info.format, info.layout.bits, info.width, info.height) == ("raw", 16, 1456, 1088)


def light_of(seed):
    return to_light(scene(seed, (48, 64))) * np.where(np.arange(64) < 32, 0.03, 3)[:, None]


def write_brackets(folder, name, frames=2):
    folder.mkdir()
    for frame in range(frames):
        for place, gain in enumerate((1, 0.25, 4)):
            path = folder / name.format(count=3 * frame + place + 9, frame=frame + 9, letter="abc"[place], place=place)
            cv2.imwrite(str(path), in_bytes(to_srgb(light_of(frame) * gain))[..., ::-1])


@pytest.mark.parametrize("name", ["img{count}.png", "f{frame}_{letter}.png", "f-{frame:05}.{place}.png"])
def test_brackets_merge_into_finer_shadows_and_unburnt_highlights(tmp_path, name):
    write_brackets(tmp_path / "in", name)
    restore(tmp_path / "in", tmp_path / "out", settings={"source.brackets": 3})
    with open_source(tmp_path / "out") as merged:
        made, light = merged.read(1).samples / 65535, light_of(1)
        assert len(merged) == 2
    error, alone = (np.abs(each - to_srgb(light))[:, :32].mean() for each in (made, in_bytes(to_srgb(light)) / 255))
    burnt = light > 1.1
    assert error < 0.8 * alone and np.corrcoef(made[burnt], light[burnt])[0, 1] > 0.9


def test_the_wrong_number_of_exposures_is_refused(tmp_path):
    write_brackets(tmp_path / "in", "img{count}.png")
    for count, cause in (4, "do not come as 4 exposures"), (9, "only 6 of the 9"):
        with pytest.raises(ReelmendError, match=cause):
            open_source(tmp_path / "in", SourceSettings(brackets=count))

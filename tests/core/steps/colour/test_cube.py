import numpy as np
import pytest

import reelmend.core
from reelmend.core.base.errors import ReelmendError
from reelmend.core.steps.colour.cube import read_cube
from reelmend.core.tasks.lut import save_lut
from support.captures import faded, in_bytes, output, pipeline_for, scene
from support.media import write_frames

PINK = in_bytes(faded(scene()))
SWAP = "LUT_3D_SIZE 2\n" + "".join(f"{b} {r} {g}\n" for b in (0, 1) for g in (0, 1) for r in (0, 1))


def through(path):
    return output(pipeline_for([PINK], {"colour.restore": "off", "colour.lut": path}, ("colour",)))


@pytest.mark.parametrize(
    "data",
    [
        SWAP.encode(),
        ('# made by hand\nTITLE "é #1"\nDOMAIN_MIN 0 0 0\nDOMAIN_MAX 1.0 1.0 1.0\n\n' + SWAP).encode("cp1252"),
        SWAP.replace("\n", "\r\n").replace(" ", "\t").encode("utf-8-sig"),
        SWAP.replace("\n", "\r").replace("1", "1,0").encode("utf-16"),
        ("LUT_1D_SIZE 2\nLUT_3D_INPUT_RANGE 0 2\n0 0 0\n2 2 2\n" + SWAP.lower()).encode(),
    ],
    ids=["plain", "titled", "windows", "commas", "shaper"],
)
def test_a_lut_is_read_however_it_was_saved_with_red_changing_fastest(tmp_path, data):
    (tmp_path / "a.cube").write_bytes(data)
    assert np.array_equal(through(tmp_path / "a.cube"), PINK[..., [2, 0, 1]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hello", "not a .cube"),
        (SWAP[:-6], "7 rows"),
        (SWAP + "1 nan 1", "line 10"),
        ("LUT_3D_SIZE 4000", "from 2 to 129"),
        ("DOMAIN_MAX 0 0 0\n" + SWAP, "domain"),
        (None, "missing"),
    ],
)
def test_a_bad_lut_is_named_with_its_fault(tmp_path, text, cause):
    if text:
        (tmp_path / "a.cube").write_text(text)
    with pytest.raises(ReelmendError, match=rf"a\.cube.*{cause}"):
        read_cube(tmp_path / "a.cube")


def test_a_saved_correction_gives_the_same_picture(tmp_path):
    pipeline = pipeline_for([PINK], {"colour.saturation": 130, "colour.gamma": 1.1}, ("colour",))
    save_lut(pipeline, 0, tmp_path / "shot.cube")
    assert np.abs(through(tmp_path / "shot.cube") - output(pipeline).astype(int)).max() <= 1


def test_a_script_saves_a_lut_and_a_saved_project_exports_through_it(tmp_path):
    write_frames(tmp_path / "scan", images=[PINK[..., ::-1]])
    project = reelmend.core.new_project(tmp_path / "scan")
    with pytest.raises(ReelmendError, match="step is off"):
        project.save_lut(0, tmp_path / "shot.cube")
    project.set_steps("colour")
    project.save_lut(0, tmp_path / "shot.cube")
    direct = project.restore(0)
    project.set({"colour.restore": "off", "colour.lut": tmp_path / "shot.cube", "output.height": 120})
    with pytest.raises(ReelmendError, match="that this project uses"):
        project.save_lut(0, tmp_path / "shot.cube")
    project.save(tmp_path / "a.reelmend")
    reelmend.core.load_project(tmp_path / "a.reelmend").export(tmp_path / "out")
    assert np.abs(reelmend.core.open_source(tmp_path / "out").read(0) - direct.astype(int)).max() <= 1

import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.media.opening import open_source
from reelmend.core.project.model import Structure
from reelmend.core.reel import Reel
from reelmend.core.search.structure import measure_structure
from reelmend.core.synthetic.demo import demo_reel, write_demo_reel


def test_the_written_reel_opens_as_two_shots_of_the_frames_drawn(tmp_path):
    drawn = demo_reel(small=True)
    with open_source(write_demo_reel(tmp_path / "démo reel", small=True)) as source:
        reel = Reel(source)
        assert len(reel) == len(drawn) == 16
        assert measure_structure(reel) == Structure(cuts=(drawn.shots[1].start,))
        assert reel.survey.area == (0, 0, 320, 240)
        for index in 12, 3:
            assert np.array_equal(source.read(index).samples, drawn.worn(index))


def test_worn_frames_are_the_clean_ones_with_dark_and_bright_damage():
    reel = demo_reel(small=True)
    for index in 0, 8, 15:
        error = cv2.blur(reel.worn(index)[..., 1].astype(np.float32) - reel.clean(index)[..., 1], (2, 2))
        assert np.median(np.abs(error)) < 8
        assert np.count_nonzero(error < -50) > 10 and np.count_nonzero(error > 50) > 10


def test_the_first_shot_pans_and_the_second_is_locked_off():
    reel = demo_reel(small=True)

    def shift(shot):
        first, last = (reel.clean(index)[..., 1].astype(np.float32) for index in (shot[0], shot[-1]))
        return cv2.phaseCorrelate(first, last, cv2.createHanningWindow((320, 240), cv2.CV_32F))[0][0]

    assert shift(reel.shots[0]) < -8 and abs(shift(reel.shots[1])) < 0.3


def test_drawing_can_be_cancelled(tmp_path):
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        write_demo_reel(tmp_path, progress, small=True)


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(ReelmendError, match="taken"):
        write_demo_reel(tmp_path / "taken", small=True)

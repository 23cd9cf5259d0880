import numpy as np
import pytest

from reelmend.app.viewer.disk_stills import DiskStills
from reelmend.core.views.still import Still, Viewing, restored_still
from support.clips import pan, pipeline_of, speck


def still(index, side=200):
    return Still(index, original=np.random.default_rng(index).integers(0, 256, (side, side, 4), np.uint8))


def test_a_still_comes_back_whole_and_no_file_is_left(tmp_path):
    frames = pan(5, 180, 260)
    speck(frames[2], 100, 80)
    pipeline, disk = pipeline_of(frames), DiskStills(tmp_path)
    disk.put(made := restored_still(pipeline, pipeline.render(2), Viewing(special="difference")))
    kept = disk.get(2)
    for image in "original", "restored", "special", "labels":
        assert np.array_equal(getattr(kept, image), getattr(made, image))
    assert [each.region.box for each in kept.detection.blotches] == [made.detection.blotches[0].region.box]
    disk.close()
    assert disk.get(2) is None and not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", range(3))
def test_the_oldest_make_room_and_none_comes_back_overwritten(tmp_path, seed):
    disk, sides = DiskStills(tmp_path, 1_000_000), np.random.default_rng(seed).integers(20, 280, 30).tolist()
    for index, side in enumerate(sides):
        disk.put(still(index, side))
        assert index in disk.places and sum(4 * sides[each] ** 2 for each in disk.places) <= 1_000_000
        assert all(np.array_equal(disk.get(each).original, still(each, sides[each]).original) for each in disk.places)
    assert len(disk.places) > 1 and disk.get(0) is None


def test_a_still_over_the_budget_and_a_folder_that_cannot_be_written_lose_only_stills(tmp_path):
    (tmp_path / "file").touch()
    for disk in DiskStills(tmp_path, 1000), DiskStills(tmp_path / "file" / "cache"):
        disk.put(still(0))
        assert disk.get(0) is None

import pytest

from reelmend.core.base.errors import Cancelled
from reelmend.core.base.progress import Progress
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Structure
from reelmend.core.reel import Reel
from reelmend.core.search.structure import joined, measure_structure
from support.clips import as_codes, pan

TRUTH = Structure(cuts=(6,), repeats=(2, 4, 9))


@pytest.fixture
def reel():
    pictures = pan(4) + pan(4, seed=1)
    return Reel(ArraySource(as_codes([pictures[i] for i in (0, 1, 1, 2, 2, 3, 4, 5, 6, 6, 7)])))


def test_cuts_and_repeats_are_found_with_a_report_for_every_frame(reel):
    reports = []
    progress = Progress(lambda task, done, total: reports.append((done, total)))
    assert measure_structure(reel, progress) == TRUTH
    assert reports == [(done, 11) for done in range(12)]


@pytest.mark.parametrize("split", [1, 4, 6, 9])
def test_ranges_measured_apart_join_into_the_same(reel, split):
    assert joined(measure_structure(reel, frames=part) for part in (range(split, 11), range(split))) == TRUTH


def test_it_can_be_cancelled(reel):
    progress = Progress(lambda task, done, total: done == 3 and progress.cancel())
    with pytest.raises(Cancelled):
        measure_structure(reel, progress)

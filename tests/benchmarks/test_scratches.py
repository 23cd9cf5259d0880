import numpy as np

from benchmarks import scratches
from benchmarks.suites import Case
from reelmend.core.edits.tracks import TrackBook
from support.scratched import straight


def test_the_review_list_is_scored_against_the_truth():
    truth = np.full((144, 192, 3), 128, np.uint8)
    damaged = truth.copy()
    damaged[:, 49:52], damaged[:, 119:122], damaged[:, 160] = 30, 230, 126
    case = Case([truth] * 2, [damaged] * 2, [(damaged != truth)[..., 0]] * 2)
    book = TrackBook(tracks=(straight(range(2), 50), straight([1], 120), straight(range(2), 80)))
    assert scratches.review_list(book, case) == {"listed_pct": 75, "false_tracks": 1}

import numpy as np
import pytest

from reelmend.core.base.geometry import Box, Region
from reelmend.core.steps.dirt.blotch import Blotch
from reelmend.core.views.repair_cards import CROWDED, grouped


@pytest.mark.parametrize("count", [CROWDED - 1, 1000])
def test_a_crowd_of_fine_marks_is_grouped_and_a_large_one_stands_alone(count):
    corners = np.random.default_rng(0).integers(0, (630, 470), (count, 2)).tolist()
    large = Blotch(Region.filling(Box(100, 100, 160, 130)))
    blotches = [large, *(Blotch(Region.filling(Box(x, y, x + 4, y + 4))) for x, y in corners)]
    groups = grouped(blotches, 640)
    assert sorted(id(each) for group in groups for each in group) == sorted(map(id, blotches))
    assert (large,) in groups and len(groups) == (CROWDED if count < CROWDED else 8 * 6 + 1)

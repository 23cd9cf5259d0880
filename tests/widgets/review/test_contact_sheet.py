import pytest
from PySide6.QtGui import QFontMetrics

from reelmend.widgets.review.contact_sheet import facts_within


@pytest.mark.parametrize("area", [9, 14_186, 3_000_000])
def test_a_caption_keeps_its_confidence_and_leaves_room_for_the_frame_number(qapp, area):
    metrics = QFontMetrics(qapp.font())
    for room in range(metrics.horizontalAdvance("97%"), 400, 7):
        facts = facts_within(area, 0.97, metrics, room)
        assert "97%" in facts and metrics.horizontalAdvance(facts) <= room
    assert facts == f"{area:,} px · 97% sure"

"""What is said of each kind of item in the review queue."""

from typing import NamedTuple

from reelmend.core.search.review_queue import Flagged, Item, Pending
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import counted

_TRACKS = {"line": "Scratch", "bundle": "Scratch", "gate": "Gate dirt", "rain": "Rain", "group": "Short-lived lines"}
_FAULTS = {"lost": "Picture lost", "jumped": "Frame jumps"}


class Wording(NamedTuple):
    title: str
    detail: str
    repair: str
    leave: str
    """With `repair`, the names of its two verdicts."""
    colour: str


def wording_of(item: Item) -> Wording:
    if isinstance(item, Flagged):
        fault, share = item.ruin.fault, item.ruin.share
        detail = (
            "U nudges it" if fault == "jumped" else f"{share:.0%} of the picture" if share < 1 else "the whole picture"
        )
        return Wording(_FAULTS.get(fault, f"Frame {fault}"), detail, "Rebuild", "Leave as scanned", theme.DIRT)
    if isinstance(item, Pending):
        detail = f"{counted(item.track.last - item.track.first + 1, 'frame')}, {item.track.confidence:.0%} sure"
        return Wording(_TRACKS[item.track.kind], detail, "Accept the track", "Reject the track", theme.SCRATCH)
    detail = f"{item.box.width}×{item.box.height} px, {item.confidence:.0%} sure"
    if item.kind == "repair":
        return Wording("Doubtful repair", detail, "Keep the repair", "Reject the repair", theme.ACCENT)
    return Wording("Damage left", detail, "Repair it", "Leave as scanned", theme.DOUBT)

"""What protections and stains share: the frames that they last for, and following the motion over those."""

import functools
from collections.abc import Callable, Iterable
from typing import TypeVar

from PySide6.QtWidgets import QMenu

from reelmend.app.session.session import SHOT_UNKNOWN, Session
from reelmend.core.base.geometry import Box
from reelmend.core.edits.marks import Point, Protection
from reelmend.core.edits.retouch import Stain
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.followed_box import following

Lasting = TypeVar("Lasting", Protection, Stain)


def frames_for(session: Session, span: str, frame: int) -> range | None:
    """Those that a choice in the tool's strip means. If there are none, the operator is told why."""
    frames = {
        "shot": session.shot_at(frame),
        "onward": range(frame, session.shot_at(frame).stop),
        "frame": range(frame, frame + 1),
        "marked": session.marked or range(0),
        "reel": range(len(session.reel)),
    }[span]
    if frame not in frames:
        session.say("Set the in and out points around this frame first, with I and O.")
    elif span in ("shot", "onward") and not session.shot_known:
        session.say(SHOT_UNKNOWN)
    else:
        return frames
    return None


def follow(session: Session, box: Box, frame: int, frames: range, done: Callable[[tuple[Point, ...]], object]) -> None:
    """Calls `done` with the box's offset on each of the frames."""
    reel, project = session.reel, session.project
    session.jobs.start(
        f"follow {box} {frame} {frames}",
        lambda progress: following(Pipeline(reel, project, progress), box, frame, frames).path,
        done,
        title="Following the region",
    )


def offer_ends(
    menu: QMenu,
    each: Lasting,
    frame: int,
    noun: str,
    replace: Callable[[Iterable[Lasting], Iterable[Lasting], str], None],
) -> None:
    later = each.model_copy(update={"first": frame, "path": each.path[frame - each.first :]})
    shorter = each.model_copy(update={"last": frame, "path": each.path[: frame - each.first + 1]})
    for text, new in (f"Start {noun} here", [later]), (f"End {noun} here", [shorter]), (f"Remove {noun}", []):
        menu.addAction(text, functools.partial(replace, [each], new, text))
    menu.addSeparator()

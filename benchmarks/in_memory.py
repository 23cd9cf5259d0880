"""Runs the engine on a case without files, for benchmarks that need more than a command's output."""

import cv2

from benchmarks.clips import Frames
from benchmarks.suites import Case
from reelmend.core.base.parallel import in_order
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline


def reel_of(case: Case, grey: bool) -> Reel:
    """Its cache holds a whole clip, so a sweep of one setting measures motion once."""
    return Reel(ArraySource([frame[..., 0] if grey else frame[..., ::-1] for frame in case.damaged]), 2**30)


def restored(reel: Reel, project: Project) -> Frames:
    """In 8-bit BGR, as a case's frames are."""
    frames = (each.restored.frame.samples for each in in_order(Pipeline(reel, project).render, range(len(reel))))
    return [cv2.cvtColor(each, cv2.COLOR_GRAY2BGR if each.shape[2] == 1 else cv2.COLOR_RGB2BGR) for each in frames]

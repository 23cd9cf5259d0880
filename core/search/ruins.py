"""The pass over a reel that flags frames too damaged for the dirt step, and names what is wrong with each."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.base.progress import Progress
from reelmend.core.edits.retouch import LONGEST_REBUILD
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.motion.field import sample
from reelmend.core.motion.pyramid import exposure_match
from reelmend.core.project.model import Project
from reelmend.core.project.review import Fault, Ruin
from reelmend.core.reel import Reel
from reelmend.core.render.held import held_reel
from reelmend.core.render.pipeline import Pipeline

TASK = "Finding ruined frames"
SIZE = 240, 180
"""Every picture is judged at this size, at which a tear still shows and a speck hardly does."""
OUTSIDE = 20
"""Levels beyond anything that the neighbours have nearby, from which a pixel is damaged."""
UNREST = 2.5
"""Times the neighbours' own difference thereabouts, if that is more."""
JUMP = 2.5
"""Pixels at that size: one part in a hundred, which weave does not reach."""
AGREEING, ONE_SCENE, STEADY = 16, 0.7, 0.9
"""Levels within which two neighbours agree, and the share that must, to judge a frame between them or past them."""
LARGE_LOSS, MANY_LOSSES = 0.015, 0.08
"""Shares of the picture: one piece, and all together."""
TEAR_WIDTH, SPLICE_WIDTH, SPLICE_HEIGHT = 0.4, 0.8, 0.3
"""Shares of the picture's sides that one piece spans."""
FLASH = 32
"""Levels brighter than both neighbours. Heavy flicker stays under this."""
SMEARED = 0.6
"""A smeared frame has under this share of its neighbours' vertical detail, and of its own horizontal."""


class _Verdict(NamedTuple):
    fault: Fault
    share: float


def with_ruins(reel: Reel, project: Project, progress: Progress | None = None) -> Project:
    """For a project whose structure is known."""
    assert project.structure is not None
    if project.structure.ruined is not None:
        return project
    found = tuple(find_ruins(reel, project, progress))
    return project.model_copy(update={"structure": project.structure.model_copy(update={"ruined": found})})


def find_ruins(reel: Reel, project: Project, progress: Progress | None = None) -> Iterator[Ruin]:
    """In order, one for each picture. It reads the scan past the reel's cache, and pays no heed to measured cuts."""
    progress, area, tone = progress or Progress(), Pipeline(reel, project).area, reel.survey.tone
    source = held_reel(reel, project).source
    repeats = set(project.structure.repeats if project.structure else ())
    pictures = [index for index in range(len(reel)) if index not in repeats]

    @functools.lru_cache(4 * LONGEST_REBUILD)
    def plane(place: int) -> Plane | None:
        if not 0 <= place < len(pictures):
            return None
        try:
            inside = Picture(source.read(pictures[place]), tone).luma_in_bytes()[area.slices]
        except UnreadableFrame:
            return None
        return cv2.resize(inside, SIZE, interpolation=cv2.INTER_AREA).astype(np.float32)

    def sound(place: int) -> Plane | None:
        return None if place in ruined else plane(place)

    place, ruined = 0, set[int]()
    while place < len(pictures):
        progress.report(TASK, pictures[place], len(reel))
        run = [_Verdict("missing", 1.0)] if plane(place) is None else _run_from(place, sound)
        for offset, verdict in enumerate(run):
            yield Ruin(frame=pictures[place + offset], fault=verdict.fault, share=round(verdict.share, 3))
        ruined.update(range(place, place + len(run)))
        place += max(1, len(run))


def _run_from(start: int, plane: Callable[[int], Plane | None]) -> Sequence[_Verdict]:
    """The longest run of ruined pictures that starts here, which is mostly none."""
    own, before, after = plane(start), plane(start - 1), plane(start + 1)
    assert own is not None
    if before is not None and not _fault(own, before, before):
        return ()
    for length in range(LONGEST_REBUILD, 0, -1):
        if before is not None and (last := plane(start + length)) is not None:
            expected, run = _Expected(before, last), []
            for offset in range(length):
                if (each := plane(start + offset)) is None or not (
                    verdict := expected.judge(each, offset + 1, length + 1)
                ):
                    break
                run.append(verdict)
            else:
                return run
    if before is not None and after is not None and _Expected(before, after).agreement(0.5) >= ONE_SCENE:
        return ()
    return _at_a_cut(own, [(plane(start - 2), before), (plane(start + 2), after)])


def _at_a_cut(own: Plane, sides: Sequence[tuple[Plane | None, Plane | None]]) -> Sequence[_Verdict]:
    """A picture at the end of a shot is ruined if it is partly like the steady shot on one side, and fits neither."""
    verdicts = []
    for further, nearest in sides:
        if nearest is not None and further is not None:
            expected = _Expected(further, nearest)
            onward = expected.at(2)
            steadied = _steadied(own, onward[1])  # a shaking camera does not go on as it went
            verdict = _fault(own if steadied is None else steadied, *onward, further, nearest, leeway=expected.leeway)
            if expected.agreement(1) < STEADY or not verdict:
                return ()
            verdicts.append(verdict)
        elif nearest is not None:
            return ()
    likeliest = min(verdicts, key=lambda verdict: verdict.share, default=None)
    return [likeliest] if likeliest and (likeliest.share < 0.5 or len(verdicts) == 2) else ()


class _Expected:
    """What two pictures say of the time between them."""

    def __init__(self, first: Plane, second: Plane) -> None:
        self._first, self._second = first, second
        gain, offset = exposure_match(first, second)
        self._exposed = second * gain + offset
        guides = (cv2.convertScaleAbs(each.clip(0)) for each in (first, self._exposed))
        self._flow: Array = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST).calc(*guides, None)  # type: ignore[call-overload]

    @functools.cached_property
    def leeway(self) -> Plane:
        """More levels of it where something moves across the scene, since there the flow is often wrong."""
        pan = np.broadcast_to(np.median(self._flow[::4, ::4], axis=(0, 1)), self._flow.shape).copy()
        unrest = abs(self._first - sample(self._exposed, pan, relative=True))
        return cv2.dilate(cv2.blur(unrest, (15, 15)), np.ones((15, 15), np.uint8))

    def at(self, share: float) -> tuple[Plane, Plane]:
        return self._moved(self._first, -share), self._moved(self._second, 1 - share)

    def agreement(self, share: float) -> float:
        apart = self._moved(self._first, -share) - self._moved(self._exposed, 1 - share)
        return float((abs(cv2.blur(apart, (3, 3))) < AGREEING).mean())

    def judge(self, own: Plane, place: int, gap: int) -> _Verdict | None:
        expected = self.at(place / gap)
        verdict = _fault(own, *expected, self._first, self._second, leeway=self.leeway)
        if verdict and verdict.share < 1 and (steadied := _steadied(own, expected[0])) is not None:
            verdict = _fault(steadied, *expected, leeway=self.leeway) or _Verdict("jumped", verdict.share)
        believed = verdict and (self.agreement(place / gap) >= ONE_SCENE or (verdict.fault == "flashed" and gap == 2))
        return verdict if believed else None

    def _moved(self, plane: Plane, part: float) -> Plane:
        return sample(plane, np.float32(part) * self._flow, relative=True)


def _fault(own: Plane, *others: Plane, leeway: Plane | float = 0) -> _Verdict | None:
    """Against pictures that show the same. The last two are judged for sharpness, and so should not be resampled."""
    level, levels = _quartiles(own), np.array([_quartiles(each) for each in others])
    if (level - levels.max(axis=0)).min() > FLASH / 2 and (level - levels.max(axis=0)).mean() > FLASH:
        return _Verdict("flashed", 1.0)
    if (levels.min(axis=0) - level).mean() > FLASH and level[-1] < levels[:, -1].min() / 2:
        return _Verdict("lost", 1.0)
    across, down = _detail(own) / np.min([_detail(each) for each in others[-2:]], axis=0)
    if down < SMEARED * min(1, 1.25 * across):
        return _Verdict("smeared", 1.0)
    exposed = [each * gain + offset for each in others[:2] for gain, offset in [exposure_match(own, each)]]
    near = np.ones((5, 5), np.uint8)
    beyond = np.maximum(own - cv2.dilate(np.maximum(*exposed), near), cv2.erode(np.minimum(*exposed), near) - own)
    # Nothing that moves makes a band right across the picture, so a splice needs no leeway.
    if any(width >= SPLICE_WIDTH and height <= SPLICE_HEIGHT for width, height, _ in _pieces(beyond > OUTSIDE)):
        return _Verdict("spliced", float((beyond > OUTSIDE).mean()))
    damaged = beyond > np.maximum(OUTSIDE, UNREST * leeway)
    share, pieces = float(damaged.mean()), _pieces(damaged)
    if any(width >= TEAR_WIDTH and size < 0.25 * width * height for width, height, size in pieces):
        return _Verdict("torn", share)
    if share >= MANY_LOSSES or (share >= LARGE_LOSS and pieces[:, 2].max() >= LARGE_LOSS):
        return _Verdict("lost", share)
    return None


def _pieces(damaged: Mask) -> Array:
    """The width, height and area of each, as shares. Gaps close, where a tear crosses its own shade."""
    joined = cv2.morphologyEx(damaged.view(np.uint8), cv2.MORPH_CLOSE, np.ones((5, 11), np.uint8))
    return np.asarray(cv2.connectedComponentsWithStats(joined)[2][1:, 2:] / (*SIZE, damaged.size))


def _steadied(own: Plane, expected: Plane) -> Plane | None:
    """The picture put back in its place, if it has jumped. The edges that this bares are the expected ones."""
    (dx, dy), sureness = cv2.phaseCorrelate(expected.copy(), own.copy(), cv2.createHanningWindow(SIZE, cv2.CV_32F))
    if sureness < 0.2 or max(abs(dx), abs(dy)) < JUMP:
        return None
    back = np.array([[1, 0, -dx], [0, 1, -dy]])
    return cv2.warpAffine(own, back, SIZE, expected.copy(), borderMode=cv2.BORDER_TRANSPARENT)


def _quartiles(plane: Plane) -> Array:
    return np.asarray(np.quantile(plane[::4, ::4], (0.25, 0.5, 0.75)))


def _detail(plane: Plane) -> Array:
    """The mean step from pixel to pixel, across and down."""
    return np.array([abs(np.diff(plane, axis=axis)).mean() + 0.2 for axis in (1, 0)])

"""The path that a shot's pictures take, and the move that steadies each."""

import cmath
import dataclasses
from collections.abc import Hashable

import numpy as np

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.steps.stabilise.register import SMALLEST_SIDE, Layer, Match, Move, prepare, register
from reelmend.core.steps.stabilise.settings import StabiliseSettings
from reelmend.core.temporal import trend

SEARCH = 0.05
"""How far a picked region is looked for, as a share of the frame's width."""
RIM = 0.005
"""The width of a mask's soft edge, as a share of the picture's shorter side."""
LOCK_SUPPORT = 0.4
"""With less of a picture matching the reference than this, it is placed through the pictures between."""
NEGLIGIBLE = 0.04
"""Motion of fewer pixels than this can be neither seen nor measured."""
LEAST_SLIP = 0.15
"""Copies of a picture that lie fewer pixels apart than this are moved alike."""


class Follower:
    """Follows the background, or the operator's region, through the scan. Measurements are kept in the reel's cache."""

    def __init__(self, context: Context, settings: StabiliseSettings) -> None:
        self._context, self._settings = context, settings
        info, area = context.reel.source.info, context.area
        frame = Box(0, 0, info.width, info.height)
        picked = _picked(settings, frame)
        whole_film = picked is not None and picked.clipped(area) != picked
        self.moving = frame if whole_film else _inside_rim(area, frame)
        """What is moved: a region beyond the picture area registers the whole film."""
        self._region = picked or area
        self._search = (
            picked.grown(round(SEARCH * frame.width)).clipped(frame if whole_film else area) if picked else area
        )
        self.pivot = middle_of(self._region)
        edits = context.edits
        self._structure = frozenset(edits.cuts.items()), frozenset(edits.repeats.items())

    def travel(self, origin: int, target: int) -> Move | None:
        """Where what one picture shows lies in another, if they can be matched."""
        found = self._match(min(origin, target), max(origin, target))
        if found is None:
            return None
        return found.move if origin < target else found.move.inverse

    def remainder(self, index: int) -> Move:
        """What is left of a capture's jump once it is held to whole pixels. All other moves start after it."""
        hold = self._context.hold(index)
        return Move(hold.turn, hold.shift)

    def step(self, move: Move) -> tuple[float, float, float]:
        """A move as the pivot's x and y in pixels and an angle in radians."""
        shift = move(self.pivot) - self.pivot
        return shift.real, shift.imag, cmath.phase(move.turn)

    def slip(self) -> Move:
        """From the first copy of the context's picture to this one, which a printer may have put a little off."""
        first, index = self._context.copies.start, self._context.index
        move = self.travel(first, index) if index != first else None
        return move if move and abs(move(self.pivot) - self.pivot) > LEAST_SLIP else Move()

    def correction(self) -> Move:
        """The move that steadies the context's frame."""
        settings = self._settings
        steadying = self.step(self.pose().inverse) if settings.mode == "lock" else self._against_weave()
        x, y, angle = np.subtract(steadying, self.step(self.slip())).tolist()
        shift, limit = complex(x, y), settings.limit / 100 * self.moving.width
        if abs(shift) > limit:
            shift *= limit / abs(shift)
        turn = cmath.rect(1, angle) if settings.rotation else 1
        return Move(turn, self.pivot + shift - turn * self.pivot)

    def reference(self) -> int:
        """The shot's first picture."""
        context, cache = self._context, self._context.reel.cache

        def start_of(frame: int) -> int:
            for index in range(frame, -1, -1):
                context.progress.check()
                if index != frame and ("shot start", index, self._structure) in cache:
                    return remembered(index)
                if context.timeline.is_cut(index):
                    break
            return index

        def remembered(frame: int) -> int:
            return cache.get(("shot start", frame, self._structure), lambda: start_of(frame))

        return remembered(context.index)

    def pose(self) -> Move:
        """From the shot's first picture to the context's."""
        context, reference = self._context, self.reference()
        cache = context.reel.cache

        def key(index: int) -> Hashable:
            return "pose", reference, index, self._region, self._search, self._structure

        def by_walking(index: int) -> Move:
            chain = [index]
            while (len(chain) == 1 or key(chain[-1]) not in cache) and self._direct(reference, chain[-1]) is None:
                chain += context.timeline.before(chain[-1], 1)
            here = chain.pop()
            pose = cache.get(key(here), lambda: by_walking(here)) if chain else self._direct(reference, here)
            assert pose is not None
            for later in reversed(chain):
                pose, here = pose.then(self.travel(here, later) or Move()), later
            return pose

        return cache.get(key(context.copies.start), lambda: by_walking(context.copies.start))

    def _direct(self, reference: int, index: int) -> Move | None:
        if index == reference:
            return Move()
        self._context.progress.check()
        found = self._match(reference, index)
        return found.move if found and found.support >= LOCK_SUPPORT else None

    def _against_weave(self) -> tuple[float, float, float]:
        radius = self._settings.smoothing
        before, after = trend.links_around(self._context, radius, self.travel)
        path = np.cumsum([self.step(move) for move in (Move(), *reversed(before), *after)], axis=0)
        x, y = trend.correction(path[:, :2], len(before), radius, NEGLIGIBLE)
        arm = self.moving.width / 2
        angle = trend.correction(path[:, 2:] * arm, len(before), radius, NEGLIGIBLE)[0] / arm
        return float(x), float(y), float(angle)

    def _match(self, earlier: int, later: int) -> Match | None:
        key = "registration", earlier, later, self._region, self._search
        found = self._context.reel.cache.get(key, lambda: register(self._layers(earlier), self._layers(later)))
        if found is None or self._context.hold(earlier).guide is None:
            return found
        # What the perforations already tell is taken out elsewhere, and must not count twice.
        move = self.remainder(earlier).inverse.then(found.move).then(self.remainder(later))
        return dataclasses.replace(found, move=move)

    def _layers(self, index: int) -> tuple[Layer, ...]:
        reel, region, search = self._context.reel, self._region, self._search
        return reel.cache.get(("layers", index, region, search), lambda: prepare(reel.picture(index), region, search))


def middle_of(box: Box) -> complex:
    return complex(box.left + box.right - 1, box.top + box.bottom - 1) / 2


def _inside_rim(area: Box, frame: Box) -> Box:
    """The area less the soft edge of any mask around it, which would show as a line if it were moved inwards."""
    inner = area.grown(-round(RIM * min(area.width, area.height)))
    return Box(*(edge if edge == limit else rim for edge, limit, rim in zip(area, frame, inner, strict=True)))


def _picked(settings: StabiliseSettings, frame: Box) -> Box | None:
    shares = settings.region_left, settings.region_top, settings.region_right, settings.region_bottom
    box = Box(*(round(share / 100 * side) for share, side in zip(shares, frame[2:] * 2, strict=True)))
    if box == frame:
        return None
    if min(box.width, box.height) < SMALLEST_SIDE:
        raise ReelmendError(
            f"The stabiliser's region is {box.width}×{box.height} pixels; "
            f"pick one of at least {SMALLEST_SIDE} each way, with left before right and top above bottom."
        )
    return box

"""The stabilise step: move each picture onto a steady path, in one resampling."""

import itertools
from collections.abc import Iterator

from reelmend.core.base.settings import Chosen
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.media.picture import Picture
from reelmend.core.steps.stabilise.moving import Donor, moved
from reelmend.core.steps.stabilise.path import NEGLIGIBLE, Follower, middle_of
from reelmend.core.steps.stabilise.register import Move
from reelmend.core.steps.stabilise.settings import StabiliseSettings

REACH = 2
"""Pictures each way that may fill a bared edge. Weave goes to and fro, so a near one usually shows it."""


def steadying(context: Context, settings: StabiliseSettings) -> Move:
    """The whole move of the context's picture. With the step off, that is only the operator's nudge."""
    follower = Follower(context, settings)
    return follower.remainder(context.index).then(_correction(context, follower, settings))


def run(context: Context, chosen: Chosen) -> Outcome:
    settings: StabiliseSettings = chosen.settings
    follower = Follower(context, settings)
    correction, box = _correction(context, follower, settings), follower.moving
    move, middle = follower.remainder(context.index).then(correction), middle_of(box)
    if abs(move(middle) - middle) + abs(move.turn - 1) * box.width / 2 < NEGLIGIBLE:
        return Outcome()
    donors = None if settings.borders == "black" else _donors(context, follower, correction, settings)
    picture = context.picture
    return Outcome(Picture(moved(picture, box, move, donors), picture.tone, context.key), transform=move.matrix)


def _correction(context: Context, follower: Follower, settings: StabiliseSettings) -> Move:
    move = follower.correction() if settings.enabled else Move()
    move = move.then(Move(1, complex(*_nudge(context))))
    if settings.enabled and settings.borders == "crop":
        zoom = 1 / (1 - settings.crop / 50)
        move = move.then(Move(zoom, middle_of(follower.moving) * (1 - zoom)))
    return move


def _nudge(context: Context) -> tuple[float, float]:
    return context.edits.nudge_on(context.copies) if context.edits.nudges else (0.0, 0.0)


def _donors(context: Context, follower: Follower, move: Move, settings: StabiliseSettings) -> Iterator[Donor]:
    """The nearest pictures of the shot, and last of all the one it is locked to, which covers every edge."""
    here, move = context.copies.start, follower.slip().then(move)
    for pair in itertools.zip_longest(
        _lined_up(follower, here, context.before(REACH)), _lined_up(follower, here, context.after(REACH))
    ):
        for index, back in filter(None, pair):
            yield context.input(index).frame, follower.remainder(index).then(back).then(move)
    if settings.enabled and settings.mode == "lock":
        first = follower.reference()
        yield context.input(first).frame, follower.remainder(first).then(follower.pose()).then(move)


def _lined_up(follower: Follower, here: int, others: tuple[int, ...]) -> Iterator[tuple[int, Move]]:
    """Each of a run of pictures, with the move from it back to `here`."""
    back = Move()
    for nearer, further in itertools.pairwise((here, *others)):
        step = follower.travel(further, nearer)
        if step is None:
            return
        back = step.then(back)
        yield further, back


STABILISE = Step(
    name="stabilise", title="Stabilise", settings=StabiliseSettings, run=run, reach=REACH, local_edits=_nudge
)

"""Recursion over frames that gives the same result wherever it is started."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from reelmend.core.analysis.timeline import Timeline
from reelmend.core.base.settings import setting
from reelmend.core.context import Context

State = TypeVar("State")

LONGEST_RUN_UP = 4
"""Pictures: the most that any method asks for, and so how far back an export must look."""


def restart_interval(default: int) -> Any:
    """For a field `restart: int`."""
    help = "The recursion starts afresh this often. Shorter previews sooner; 1 uses the neighbours as they came."
    return setting(default, "Restart interval", help, unit="frames", low=1, high=32, advanced=True)


def frames_recursed(timeline: Timeline, index: int, restart: int) -> range:
    """The earlier frames that `recurse` may go through, for a settings class's `looks_back`."""
    start = timeline.copies(index).start // restart * restart
    return range(min((start, *timeline.before(start, LONGEST_RUN_UP))), index)


def recurse(
    context: Context, key: Hashable, advance: Callable[[int, State | None], State], *, restart: int, run_up: int
) -> State:
    """This frame's state. `advance` makes a frame's from that of the picture before it, or from None.

    The reel is divided into runs of `restart` frames. Each starts from nothing `run_up` pictures early, so that
    the join does not show, or at the start of its shot. `key` names the method and its settings.
    """
    assert run_up <= LONGEST_RUN_UP
    start = context.copies.start // restart * restart
    chain, early = [context.index], run_up if restart > 1 else 0
    for index in context.before(context.copies.start - start + early):
        early -= index < start
        if early >= 0:
            chain.append(index)
    done = 0

    # Newest first, so that one cached state is enough. The restart bounds the depth.
    def state(age: int) -> State:
        def compute() -> State:
            nonlocal done
            earlier = state(age + 1) if age + 1 < len(chain) else None
            if done:
                context.progress.report("Following the frames before", done, done + age + 1)
            done += 1
            return advance(chain[age], earlier)

        return context.remember(("recursion", key, chain[-1], chain[age]), compute)

    return state(0)

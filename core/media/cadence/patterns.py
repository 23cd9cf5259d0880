"""The ways of laying film on video, and the run of them that best explains a reel (a Viterbi search)."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.cadence.evidence import Evidence

_FILM_RATES = 12, 15, 16, 18, 20, 24, 25
_BY_FRAMES = (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (3, 5), (8, 15), (16, 25), (18, 25), (24, 25)
_BY_FIELDS = (4, 5), (2, 3), (5, 6), (3, 5), (8, 15), (16, 25), (18, 25), (24, 25)
"""So many film frames on so many of the video's."""
# Costs are in votes. A picture out of its place has about three against it.
_BREAK, _CHANGE = 2.5, 10.0
"""Of taking up the same pattern at another place, as an edit does, and of taking up another."""
_USUAL, _UNUSUAL = 0.004, 0.02
"""For each field, so that of patterns that fit equally the plainest wins, then those that give a rate film has."""
_START = 1.5
"""Of starting in any pattern but the plainest, so that one quiet frame in a short clip makes no cadence."""
_SPLIT = 0.001
"""For each field, where a pattern of whole frames is a field out of step with them."""


@dataclass(frozen=True)
class Pattern:
    fields: tuple[int, ...]
    """How many each picture of a cycle fills."""

    @property
    def share(self) -> Fraction:
        """Frames to show for each of the video's."""
        return min(Fraction(2 * len(self.fields), sum(self.fields)), Fraction(1))

    @property
    def by_frames(self) -> bool:
        return not any(count % 2 for count in self.fields)


WHOLE, INTERLACED = Pattern((2,)), Pattern((1,))


@dataclass(frozen=True)
class Run:
    """Fields that follow one pattern without a break."""

    fields: range
    pattern: Pattern
    phase: int
    """The first field's place in the cycle."""

    @property
    def starts(self) -> Array:
        """For each field, whether the pattern starts a picture there."""
        places = _places(self.pattern)
        return np.asarray(places[(self.phase + np.arange(len(self.fields))) % len(places)] == 0)


def runs_of(evidence: Evidence, rate: Fraction) -> tuple[list[Run], float]:
    """The runs, and the votes that they win."""
    patterns = _patterns(round(rate))
    lengths = np.array([sum(pattern.fields) for pattern in patterns])
    # A state is a pattern and a place in its cycle: a row and a column here, with the short rows padded.
    columns, rows = np.arange(lengths.max()), np.arange(len(patterns))
    places = np.stack([np.resize(_places(pattern), len(columns)) for pattern in patterns])
    earlier = rows[:, None] * len(columns) + (columns - 1) % lengths[:, None]
    same_as_last, same_as_own = (places > 0).astype(np.float32), (places > 1).astype(np.float32)
    prior = np.where(columns < lengths[:, None], [[_prior(pattern, rate)] for pattern in patterns], np.inf)
    by_frames = np.array([[pattern.by_frames] for pattern in patterns])
    priors = [prior + _SPLIT * (by_frames & (columns % 2 != parity)) for parity in (0, 1)]

    count = len(evidence.parity)
    cost = prior + _START * (rows[:, None] > 0)
    began = np.zeros(cost.shape, np.int32)
    # The best state of each pattern after each field, and where its run began: all that the way back needs.
    best, best_began = np.zeros((count, len(rows)), np.uint8), np.zeros((count, len(rows)), np.int32)
    changed_from = np.zeros((count, len(rows)), np.uint8)
    for field, (last, own) in enumerate(zip(evidence.unlike_last.tolist(), evidence.unlike_own.tolist(), strict=True)):
        kept = cost.take(earlier) + last * same_as_last + own * same_as_own
        if field:
            lowest = cost[rows, best[field - 1]]
            leader = int(lowest.argmin())
            changed_from[field] = np.where(lowest + _BREAK <= lowest[leader] + _CHANGE, rows, leader)
            # What a break does to the field that it falls on, no pattern can say.
            broken = np.minimum(lowest + _BREAK, lowest[leader] + _CHANGE)[:, None] + min(last, 0) + min(own, 0)
            began = np.where(broken < kept, field, began.take(earlier))
            kept = np.minimum(kept, broken)
        cost = kept + priors[field % 2]
        best[field] = cost.argmin(axis=1)
        best_began[field] = began[rows, best[field]]

    runs, stop, row = [], count, int(cost.min(axis=1).argmin())
    while stop:
        start = int(best_began[stop - 1, row])
        phase = (int(best[stop - 1, row]) - (stop - 1 - start)) % int(lengths[row])
        runs.append(Run(range(start, stop), patterns[row], phase))
        stop, row = start, int(changed_from[start, row])
    return runs[::-1], -float(cost.min())


def _patterns(rate: int) -> list[Pattern]:
    fast = [(film, rate) for film in _FILM_RATES if 30 < rate <= 4 * film]
    spread = [*(_spread(*each, 2) for each in (*_BY_FRAMES, *fast)), *(_spread(*each, 1) for each in _BY_FIELDS)]
    return list(dict.fromkeys([WHOLE, INTERLACED, Pattern((2, 3, 3, 2)), *spread]))


def _spread(pictures: int, frames: int, unit: int) -> Pattern:
    """As evenly as steps of `unit` fields allow."""
    steps = Fraction(2 * frames, unit * pictures)
    edges = [unit * int(steps * picture) for picture in range(steps.denominator + 1)]
    return Pattern(tuple(stop - start for start, stop in itertools.pairwise(edges)))


def _places(pattern: Pattern) -> Array:
    """For each field of a cycle, how many before it show the same picture."""
    return np.concatenate([np.arange(count) for count in pattern.fields])


def _prior(pattern: Pattern, rate: Fraction) -> float:
    if pattern == WHOLE:
        return 0
    return _USUAL if pattern == INTERLACED or pattern.share * round(rate) in _FILM_RATES else _UNUSUAL

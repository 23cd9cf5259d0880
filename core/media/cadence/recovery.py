"""From a reel's measures to the list of its film frames, at a steady rate that keeps the running time."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.cadence.evidence import Evidence, blended, evidence_of, first_parities
from reelmend.core.media.cadence.patterns import INTERLACED, WHOLE, Run, runs_of
from reelmend.core.media.source import FieldOrder
from reelmend.core.media.timing import exact_rate

MISSING = -1
_LARGE_PART = 0.25
"""Of the evidence. The fastest pattern that has this much sets the rate; faster stretches lose frames."""
_MOST_DRIFT = 1.0
"""Film frames that the picture may be from its sound before one is left out or held."""
_BETTER_ORDER = 5.0
"""By which another field order must fit better than the one that the combing shows."""
_PLAIN_MATCH = 0.6
"""The mean vote that a frame's two fields, or a pair across frames, are one picture, in film that plainly is film."""


class _Picture(NamedTuple):
    top: int
    bottom: int
    """The video's frames that have its fields."""
    middle: float
    """When it is due, in the video's frames."""
    interlaced: bool = False

    @property
    def whole(self) -> bool:
        return MISSING not in (self.top, self.bottom)


@dataclass(frozen=True)
class Film:
    rate: Fraction
    fields: Array
    """For each film frame, the video's frames that have its top and its bottom field. One may be `MISSING`."""
    interlaced: Array
    blended: Array
    """These two are true or false for each film frame."""
    left_out: int
    """Whole pictures for which the rate has no room."""
    cadence: str | None
    """What was found, in words; None for nothing but whole frames."""
    field_order: FieldOrder | None
    """If most of it is interlaced."""
    certain: bool
    """Whether the picture plainly shows film, or plainly shows interlacing."""


def recover(measures: Array, rate: Fraction) -> Film:
    evidence, runs = _explained(measures, rate)
    votes = abs(evidence.unlike_last) + abs(evidence.unlike_own) + 1e-3
    weights = {run: float(votes[run.fields.start : run.fields.stop].sum()) for run in runs}
    shares: dict[Fraction, float] = defaultdict(float)
    for run, weight in weights.items():
        shares[run.pattern.share] += weight / votes.sum()
    share = max(each for each, part in shares.items() if part >= min(_LARGE_PART, max(shares.values())))
    pictures = list(_pictures(runs, evidence))
    if share == 1:
        film_rate, shown, left_out = rate, _one_for_each_frame(pictures), 0
    else:
        film_rate, shown, left_out = _at_best_rate([each for each, _ in pictures], len(measures), rate, share)
    fields = np.array([each[:2] for each in shown])
    interlaced = np.array([each.interlaced for each in shown])
    mostly_interlaced = share == 1 and sum(weights[run] for run in runs if run.pattern == INTERLACED) > votes.sum() / 4
    matched = -evidence.unlike_last.reshape(-1, 2).min(axis=1).mean()
    firsts = evidence.parity[2 * fields[interlaced, 0]]
    return Film(
        rate=film_rate,
        fields=fields,
        interlaced=interlaced,
        blended=(blended(measures)[fields, [0, 1]] & (fields != MISSING)).any(axis=1),
        left_out=left_out,
        cadence="interlaced" if mostly_interlaced else _named(weights, share, film_rate, rate),
        field_order=("bottom" if firsts.mean() > 0.5 else "top") if mostly_interlaced and len(firsts) else None,
        certain=bool(share < 1 or mostly_interlaced or matched > _PLAIN_MATCH),
    )


def _explained(measures: Array, rate: Fraction) -> tuple[Evidence, list[Run]]:
    """Combing tells the field order, unless fine lines drown it. Pull-down then fits far better the other way."""
    seen = first_parities(measures)
    evidence = evidence_of(measures, seen)
    runs, score = runs_of(evidence, rate)
    if all(run.pattern in (WHOLE, INTERLACED) for run in runs):
        return evidence, runs
    for order in (np.full_like(seen, parity) for parity in (0, 1) if (seen != parity).any()):
        other_runs, other_score = runs_of(other := evidence_of(measures, order), rate)
        if other_score > score + _BETTER_ORDER:
            evidence, runs, score = other, other_runs, other_score
    return evidence, runs


def _named(weights: dict[Run, float], share: Fraction, film_rate: Fraction, rate: Fraction) -> str | None:
    def plain(run: Run) -> bool:
        return run.pattern == INTERLACED or (run.pattern == WHOLE and (run.phase - run.fields.start) % 2 == 0)

    telling = [run for run in weights if not plain(run) and (share == 1 or run.pattern.share == share)]
    if not telling:
        return None
    pattern = max(telling, key=weights.__getitem__).pattern
    if pattern == WHOLE:
        return "2:2 pull-down, a field out of step"
    if pattern.share == Fraction(4, 5) and not pattern.by_frames:
        return "3:2 pull-down"
    kind = "repeated frames" if pattern.by_frames else "pull-down"
    return f"{kind} ({round(film_rate)} on {round(rate)})" if share < 1 else f"{kind} in places"


def _pictures(runs: list[Run], evidence: Evidence) -> Iterator[tuple[_Picture, range]]:
    """Each with the fields that show it. An interlaced frame counts as one."""
    starts, interlaced = evidence.cuts.copy(), np.zeros(len(evidence.cuts), bool)
    due = np.zeros(len(starts))
    for run in runs:
        span, own = slice(run.fields.start, run.fields.stop), run.starts
        # Pictures are due at the pattern's even pace, so that the picture drifts from the sound only at a break.
        paced = np.cumsum(own) * 2 / float(run.pattern.share) if run.pattern != INTERLACED else np.array(run.fields)
        due[span] = (paced + np.mean(np.array(run.fields) + 0.5 - paced)) / 2
        own[0] = own[0] or evidence.unlike_last[run.fields.start] >= 0
        starts[span] |= own
        interlaced[span] = run.pattern == INTERLACED
    interlaced = interlaced.reshape(-1, 2).all(axis=1).repeat(2)
    starts[1::2] &= ~interlaced[1::2]
    starts[2::2] |= interlaced[1:-1:2]
    for start, stop in itertools.pairwise([*np.flatnonzero(starts).tolist(), len(starts)]):
        frames = [MISSING, MISSING]
        # Two fields of one frame were coded together, and share their chroma.
        first = start + 1 if start % 2 and stop - start > 2 else start
        for field in range(first, min(first + 2, stop)):
            frames[evidence.parity[field]] = field // 2
        yield _Picture(frames[0], frames[1], due[start:stop].mean(), interlaced[start]), range(start, stop)


def _one_for_each_frame(pictures: list[tuple[_Picture, range]]) -> list[_Picture]:
    """A frame that shows one picture stays as it is. Any other gives way to the picture in its first field."""
    return [
        picture._replace(top=field // 2, bottom=field // 2) if field + 1 in fields else picture
        for picture, fields in pictures
        for field in fields
        if field % 2 == 0
    ]


def _at_best_rate(
    pictures: list[_Picture], frames: int, rate: Fraction, share: Fraction
) -> tuple[Fraction, list[_Picture], int]:
    """At the pattern's own rate, unless a whole number fits far better, as 18 does on 29.97 and 17 on anything."""
    counted = Fraction(max(1, round(sum(each.whole for each in pictures) * rate / frames)))
    own, other = (_paced(pictures, frames, float(each / rate)) for each in (rate * share, counted))
    better = 4 * (other[1] + other[2]) + 2 <= own[1] + own[2]
    return (counted, *other[:2]) if better else (exact_rate(rate * share), *own[:2])


def _paced(pictures: list[_Picture], frames: int, share: float) -> tuple[list[_Picture], int, int]:
    """The pictures to show, how many whole ones are left out, and how many are held.

    A picture of which an edit left one field is used only where the time needs filling.
    """
    shown: list[_Picture] = []
    spare = None
    left_out = held = 0
    length = max(1.0, frames * share)
    for picture in (*pictures, None):
        if picture and not picture.whole:
            spare = picture
            continue
        due = picture.middle * share - 0.5 if picture else length
        if spare and due - len(shown) > _MOST_DRIFT * 0.75:
            shown.append(spare)
        spare = None
        while shown and due - len(shown) >= _MOST_DRIFT:
            shown.append(shown[-1])
            held += 1
        if picture and len(shown) - due < _MOST_DRIFT and len(shown) <= length:
            shown.append(picture)
        elif picture:
            left_out += 1
    return shown or pictures[:1], left_out, held

"""Turns measures into votes on each field. Levels are judged against those nearby, since motion and noise vary."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array

_LONGEST_PICTURE = 9
"""Fields. Among so many, a new picture starts: 16 frames a second on 60 fill eight at most."""
_MATCH_WITHIN = 4
"""Fields. Among so many, two belong to one film frame, even at an edit."""
_REPEAT_WITHIN = 53
"""Fields. Among so many, one is a repeat, even with 24 frames on 25."""
_STILL, _MOVING = 0.1, 0.5
"""Levels between which a change goes from being a coder's doing to being the picture's."""
_FOLLOWS_MOTION = 0.25, 0.45
"""Correlations between which combing goes from being noise and fine lines to being motion."""
_EVEN_COMBING = 0.25, 0.4
"""The least combing nearby as a share of the most. Video combs alike between all its fields, and film does not."""
_MOST_NOISE = 1.3
"""Levels by which noise may part a reduced field from its repeat. Any more could as well be a slight movement."""
_NEW_SHARE = 0.45
"""Of the usual change from picture to picture. With less, a field is more likely the old one, coded afresh."""
_CUT_LEVELS, _CUT_RATIO = 6.0, 2.0
"""A cut changes the picture by this much, and by so many times more than the fields around it do."""
_ORDER_FRAMES = 31
"""Frames over which the field order is decided."""
_BLEND_POWER, _BLEND_OWN = 0.97, 0.5
"""Beside the sharp frames around it, a mix has at most these shares of their detail, and of that which is their own."""
_BLEND_WEIGHT = 0.15
"""Each neighbour gives a blended frame at least this weight."""


@dataclass(frozen=True)
class Evidence:
    """For each field, in order of time. Votes run from -1 to 1, and are 0 where the picture stands still."""

    parity: Array
    unlike_last: Array
    """That it shows another picture than the field before."""
    unlike_own: Array
    """That it shows another picture than the field of its own parity before."""
    cuts: Array
    """Whether it is beyond doubt a new picture."""


def evidence_of(measures: Array, first: Array) -> Evidence:
    """`first` has the parity of each frame's first field."""
    frames = np.arange(len(measures))
    combing = _in_turn(measures["across"][frames, first], measures["within"])
    own = _in_turn(measures["same"][frames, first], measures["same"][frames, 1 - first])
    follows = _in_turn(measures["across_follows"][frames, first], measures["within_follows"][frames, first])
    # Frames at the ends lack a neighbour, so they take the values of those further in, and cast no vote.
    for values in (combing, own, follows):
        values[:2] = values[2:4] if len(measures) > 1 else 0
    follows[-1] = follows[-3:][0]
    # The least combing nearby is that within a film frame, and so is noise, unless even that follows the motion.
    least = _lows(combing, _MATCH_WITHIN)
    always_moving = np.interp(_lows(follows, _MATCH_WITHIN), _FOLLOWS_MOTION, (0, 1))
    # A sharp slanting edge that moves leaves a faint comb in whole frames too, which also follows the motion.
    always_moving *= np.interp((least + _STILL) / (_highs(combing, _MATCH_WITHIN) + _STILL), _EVEN_COMBING, (0, 1))
    noise = least * (1 - always_moving)
    # A new picture also shows between the fields of each parity around it.
    change = np.minimum(combing, np.hypot(noise, np.minimum(own, np.append(own[1:], own[-1]))))
    own_noise = np.minimum(noise, _lows(own, _REPEAT_WITHIN)).clip(max=_MOST_NOISE)
    unlike_last, unlike_own = _votes(change, noise), _votes(own, own_noise)
    unlike_last += always_moving * (unlike_own.clip(0) - unlike_last).clip(0)
    unlike_last[:2] = unlike_own[:2] = 0
    around = cv2.dilate(change[None], np.array([[1, 1, 1, 0, 1, 1, 1]], np.uint8))[0]
    cuts = (change > _CUT_LEVELS) & (change > _CUT_RATIO * around)
    cuts[:2] = False
    return Evidence(_in_turn(first, 1 - first), unlike_last, unlike_own, cuts)


def blended(measures: Array) -> Array:
    """For each frame and parity, whether the field is a mix of the pictures before and after it.

    Such a field has little detail that is not theirs. Slow motion has little too, but no less than the frames around.
    """

    def dips(values: Array, share: float) -> Array:
        around = np.stack([_highs(each, _MATCH_WITHIN + 2) for each in values.T], axis=1)
        return np.asarray(values < share * around)

    own = measures["detail"] * (1 - measures["explained"])
    mixed = (measures["weights"].min(axis=2) > _BLEND_WEIGHT) & dips(own, _BLEND_OWN)
    moving = np.minimum(measures["same"], np.roll(measures["same"], -1, axis=0)) > _MOVING
    found: Array = mixed & moving & dips(measures["detail"], _BLEND_POWER)
    return found


def first_parities(measures: Array) -> Array:
    """The field that comes first is nearer in time to the last frame's other field. Edits may change the order."""
    votes = -np.diff(measures["across"] ** 2)[:, 0] / ((measures["same"] ** 2).sum(axis=1) + _MOVING)
    nearby = cv2.blur(votes[None], (_ORDER_FRAMES, 1))[0]
    clear = np.flatnonzero(abs(nearby) > 0.05)
    if not len(clear):
        return np.full(len(measures), int(votes.sum() > 0))
    return np.where(np.interp(np.arange(len(measures)), clear, nearby[clear]) > 0, 1, 0)


def _votes(change: Array, noise: Array) -> Array:
    usual = _highs(change, _LONGEST_PICTURE)
    above, usual_above = (np.sqrt(np.maximum(each**2 - noise**2, 0)) for each in (change, usual))
    lean = (above / np.maximum(usual_above, 1e-6) - _NEW_SHARE) / (0.6 * _NEW_SHARE)
    clearness = np.minimum((usual_above - _STILL) / (_MOVING - _STILL), usual / np.maximum(noise, 1e-6) - 1.1)
    votes: Array = lean.clip(-1, 1) * clearness.clip(0, 1)
    return votes


def _in_turn(first: Array, second: Array) -> Array:
    return np.stack([first, second], axis=1).ravel()


def _highs(values: Array, span: int) -> Array:
    """The values with every dip shorter than the span filled. A lone peak, as at a cut, lifts nothing around it."""
    padded = np.pad(np.asarray(values, np.float32), span, "reflect")[None]
    raised = cv2.dilate(padded, np.ones((1, span), np.uint8), anchor=(0, 0))
    return cv2.erode(raised, np.ones((1, span), np.uint8), anchor=(span - 1, 0))[0, span:-span]


def _lows(values: Array, span: int) -> Array:
    return -_highs(-values, span)

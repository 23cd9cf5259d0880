"""Weighs the clues about a line into a confidence, with the reasons in words."""

import math

import numpy as np

from reelmend.core.steps.scratches.detectors.clues import Clues

Evidence = tuple[float, str, str]
"""A weight in log odds, and what to say if that is for or against a scratch."""

PRIOR = -1.0
LOOKS_ALONE = 0.7
TELLING = 0.5
"""A clue that moves the odds by less than this is not worth a sentence."""


def judged(clues: Clues) -> tuple[float, list[str]]:
    """How likely the line is to be a scratch, from 0 to 1, and why, with the weightiest reason first."""
    return weighed(_looks(clues), _behaviour(clues))


def weighed(looks: list[Evidence], behaviour: list[Evidence]) -> tuple[float, list[str]]:
    evidence = sorted(looks + behaviour, key=lambda entry: -abs(entry[0]))
    odds = PRIOR + sum(weight for weight, _, _ in evidence)
    reasons = [pro if weight > 0 else con for weight, pro, con in evidence if abs(weight) >= TELLING]
    # A wire or a pole can look exactly like a scratch, so looks alone never make a line confident.
    if odds > LOOKS_ALONE and sum(weight for weight, _, _ in behaviour) < 1:
        odds = LOOKS_ALONE
        reasons.insert(0, "Too little moves here to tell it from scenery")
    return 1 / (1 + math.exp(-odds)), reasons or ["Nothing speaks clearly for it or against it"]


def _looks(clues: Clues) -> list[Evidence]:
    return [
        (
            ramp(min(clues.coverage, clues.length + 0.15), (0.25, -3), (0.6, -0.5), (0.95, 2)),
            "Runs down most of the picture, across whatever is there",
            "Covers only part of the height, as an object would",
        ),
        (ramp(clues.salience, (1, -2.5), (2.5, 0), (4, 1)), "Stands out clearly", "Hardly stands out"),
        (ramp(clues.wobble, (0.12, 0.4), (0.2, 0), (0.35, -2)), "Is smooth", "Is ragged"),
        (ramp(clues.lopsided, (0.4, 0), (0.6, -2)), "", "Lies along an edge in the scene"),
        (-2.5 * clues.at_edge, "", "Runs along the border of the picture"),
    ]


def _behaviour(clues: Clues) -> list[Evidence]:
    evidence = []
    # A scratch may keep pace with a slow pan by chance, but then it does not share the shake.
    doubt = 1.0 if clues.shaken is None else ramp(clues.shaken, (0.1, 0.2), (0.3, 1))
    if clues.novelty is not None:
        # A line that keeps its place in a still picture is in its neighbours too, whatever it is.
        still = clues.travel is not None and clues.travel < 0.3
        weight = ramp(clues.novelty, (0.1, -0.5 if still else -1.5 * doubt), (0.3, 0), (0.8, 2.5))
        evidence.append((weight, "Is not in the scene of the pictures around it", "Is in the scene of its neighbours"))
    if clues.slip is not None and clues.travel is not None:
        trust = min(1, (clues.pictures - 1) / 6)
        slip = clues.slip / (0.15 + 0.06 * clues.travel)
        against = ramp(clues.travel, (0.1, 0), (0.6, 3)) * doubt
        # If it really slipped, its neighbours would not have it in the same place.
        support = ramp(clues.novelty or 0, (0.04, 0), (0.2, 1.5))
        weight = ramp(slip, (0.7, -against), (1.6, 0), (4, support))
        evidence.append((trust * weight, "Does not move with the picture", "Moves with the picture"))
    if clues.shaken is not None:
        trust = min(1, (clues.pictures - 3) / 8) * ramp(clues.shake, (0.15, 0), (0.6, 1))
        weight = ramp(clues.shaken, (0.15, 2.5), (0.35, 0), (0.6, -3.5))
        evidence.append((trust * weight, "Holds steady while the picture shakes", "Shakes with the picture"))
    if clues.crosses_cut:
        evidence.append((3.0, "Carries on across a cut", ""))
    return evidence


def ramp(value: float, *knots: tuple[float, float]) -> float:
    """Straight lines through the knots, level beyond the ends."""
    values, weights = np.array(knots).T
    return float(np.interp(value, values, weights))

"""The test cases: each suite turns a clean clip into a damaged one and its truth.

A suite is also given another clip, to cut to, and the outlines of its dust.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from benchmarks import lasting, score, wear
from benchmarks.clips import Frames
from reelmend.core.synthetic import damage

Rng = np.random.Generator


@dataclass
class Case:
    truth: Frames
    damaged: Frames
    masks: list[np.ndarray] | None = None


def _as_film(clip: Frames, rng: Rng) -> Frames:
    """Grain, slight flicker and slight weave: part of the truth where only local damage is to go."""
    clip = damage.add_flicker(damage.add_weave(clip, rng, 0.4), rng, 0.015)
    return damage.add_grain(clip, rng, rng.uniform(2, 6))


def dirt(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    film = _as_film(clip, rng)
    return Case(film, *damage.add_dirt(film, rng, 30, outlines))


def clean(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    film = _as_film(clip, rng)
    return Case(film, film, [np.zeros(frame.shape[:2], bool) for frame in film])


def cuts(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    insert = [cv2.resize(f, clip[0].shape[1::-1], interpolation=cv2.INTER_AREA) for f in other[:5]]
    return dirt(clip[:6] + insert + clip[-5:], other, rng, outlines)


def repeats(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    """18 frames a second carried on 24: every third frame comes twice, dirt and all, with coding noise."""
    case = dirt(clip, other, rng, outlines)
    order = [i for i in range(len(clip)) for _ in range(2 if i % 3 == 2 else 1)]
    noise = [rng.standard_normal((*clip[0].shape[:2], 1), dtype=np.float32) * 0.7 for _ in order]
    truth, damaged = (
        [frames[i] + n for i, n in zip(order, noise, strict=True)] for frames in (case.truth, case.damaged)
    )
    return Case(truth, damaged, [case.masks[i] for i in order])


def scratches(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    film = _as_film(clip, rng)
    return Case(film, *damage.add_scratches(film, rng, 4))


def _as_print(clip: Frames, rng: Rng) -> Frames:
    return _as_film([damage.blur(frame, 0.9) for frame in clip], rng)


def tramlines(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    film = _as_print(clip, rng)
    return Case(film, *lasting.add_tramlines(film, rng))


def gate(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    film = _as_print(clip, rng)
    return Case(film, *lasting.add_gate_dirt(film, rng, outlines))


def worn(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray, plates: Path | None = None) -> Case:
    """One film's real damage, on a picture as soft as a print."""
    film, films = _as_print(clip, rng), wear.films_in(plates)
    chosen = wear.plates_of(films[rng.integers(len(films))])
    return Case(film, *wear.worn(film, rng, chosen, rng.choice(wear.COVERS)))


def noise(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    return Case(clip, damage.add_white_noise(clip, rng, 10))


def grain(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    return Case(clip, damage.add_grain(clip, rng, 8))


def flicker(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    film = damage.add_grain(clip, rng, 3)
    return Case(film, damage.add_flicker(film, rng, 0.06))


def weave(clip: Frames, other: Frames, rng: Rng, outlines: np.ndarray) -> Case:
    """Weave on a locked-off shot, so that no real camera shake counts against the truth."""
    still = damage.add_grain([clip[0]] * len(clip), rng, 3)
    for frame, moving in zip(still, other * 2, strict=False):
        height, width = frame.shape[0] // 2, frame.shape[1] // 2
        frame[-height:, :width] = cv2.resize(moving, (width, height), interpolation=cv2.INTER_AREA)
    return Case(still, damage.add_weave(still, rng, 1.5))


Scorer = Callable[[Case, Frames], dict[str, float]]


def _repair(case: Case, restored: Frames) -> dict[str, float]:
    return score.repair(case.truth, case.damaged, restored, case.masks)


def _cleared(case: Case, restored: Frames) -> dict[str, float]:
    return score.cleared(case.truth, case.damaged, restored, case.masks)


def _psnr(case: Case, restored: Frames) -> dict[str, float]:
    return {"psnr": score.psnr(case.truth, restored)}


def _flicker(case: Case, restored: Frames) -> dict[str, float]:
    return {"flicker": score.flicker(case.truth, restored)} | _psnr(case, restored)


def _weave(case: Case, restored: Frames) -> dict[str, float]:
    return {"weave": score.weave(case.truth, restored)}


SUITES: dict[str, tuple[Callable[[Frames, Frames, Rng, np.ndarray], Case], Scorer]] = {
    "wear": (worn, _cleared),
    "dirt": (dirt, _repair),
    "clean": (clean, _repair),
    "cuts": (cuts, _repair),
    "repeats": (repeats, _repair),
    "scratches": (scratches, _repair),
    "tramlines": (tramlines, _cleared),
    "gate": (gate, _cleared),
    "noise": (noise, _psnr),
    "grain": (grain, _psnr),
    "flicker": (flicker, _flicker),
    "weave": (weave, _weave),
}

"""The clean clips and the plates of real damage that a model learns from, and the part of each that is held out."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np

LONGEST_CLIP = 48
STRONG = 0.15
"""A plate's mark counts towards its cover if it darkens or lifts a colour by this share."""


@dataclass(frozen=True)
class Clip:
    frames: list[np.ndarray]
    action: np.ndarray
    """On a coarse grid, the chance that a cutting is centred there: higher where things move."""


@dataclass(frozen=True)
class Plates:
    """Damage alone, from one film: int8 RGB, where -127 is black, 0 clean film and 127 white."""

    plates: list[np.ndarray]
    cover: float


@dataclass(frozen=True)
class Material:
    clips: list[Clip]
    wear: list[Plates]

    @classmethod
    def read(cls, clips: Path, wear: list[Path], held_out: Collection[str], *, held: bool = False) -> "Material":
        """Everything but the scenes and sets of plates named in `held_out`; or, if `held`, only those."""
        videos = [path for path in sorted(clips.iterdir()) if path.suffix in (".mp4", ".mov", ".mkv", ".webm", ".avi")]
        sets = [folder for parent in wear for folder in sorted(parent.iterdir()) if folder.is_dir()]
        if unknown := set(held_out) - {*map(scene_of, videos), *(folder.name for folder in sets)}:
            raise SystemExit(f"There is no scene or set of plates called {', '.join(sorted(unknown))}.")
        return cls(
            [read_clip(path) for path in videos if (scene_of(path) in held_out) == held],
            [read_plates(folder) for folder in sets if (folder.name in held_out) == held],
        )


def scene_of(clip: Path) -> str:
    """Clips whose names differ only by a last letter, as in `goats_a` and `goats_b`, show one scene."""
    return re.sub(r"_[a-z]$", "", clip.stem)


def read_clip(path: Path) -> Clip:
    with av.open(str(path), metadata_errors="ignore") as container:
        decoded = zip(container.decode(video=0), range(LONGEST_CLIP), strict=False)
        frames = [frame.to_ndarray(format="rgb24") for frame, _ in decoded]
    lumas = np.array([cv2.resize(frame[..., 1], (240, 135), interpolation=cv2.INTER_AREA) for frame in frames], float)
    action = cv2.resize(np.abs(np.diff(lumas, 2, axis=0)).mean(0), (16, 9), interpolation=cv2.INTER_AREA) + 0.5
    return Clip(frames, action / action.sum())


def read_plates(folder: Path) -> Plates:
    """PNG files in which 128 is clean film."""
    codes = [cv2.imread(str(path))[..., ::-1] for path in sorted(folder.glob("*.png"))]
    plates = [(each.astype(np.int16) - 128).clip(-127).astype(np.int8) for each in codes]
    cover = np.mean([(np.abs(plate).max(axis=2) > 127 * STRONG).mean() for plate in plates])
    return Plates(plates, max(float(cover), 1e-4))

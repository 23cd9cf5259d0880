"""The demo reel: two shots of an old harbour town, drawn, printed on film and then worn out."""

import functools
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.parallel import in_order
from reelmend.core.base.progress import Progress
from reelmend.core.media.atomic import write_atomically
from reelmend.core.synthetic import damage
from reelmend.core.synthetic.scanner import Scanner
from reelmend.core.synthetic.scenery.sheet import mottle
from reelmend.core.synthetic.scenery.shots import Harbour, Street

_QUICK_PNG = cv2.IMWRITE_PNG_STRATEGY, cv2.IMWRITE_PNG_STRATEGY_HUFFMAN_ONLY


@dataclass(frozen=True)
class _Scratch:
    """Places are shares of the picture or of the reel; sizes are pixels at a width of 720."""

    x: float
    sway: float
    period: float
    spread: float
    opacity: float
    level: float
    frames: tuple[float, float]
    bottom: float = 1.0


_SCRATCHES = (
    _Scratch(0.665, 4.0, 37, 0.85, 0.55, 18, (0, 0.8)),
    _Scratch(0.135, 2.5, 23, 0.75, 0.5, 245, (0, 0.45)),
    _Scratch(0.47, 5.0, 29, 1.1, 0.45, 240, (0.3, 1), bottom=0.9),
    _Scratch(0.885, 1.5, 19, 0.7, 0.5, 25, (0.68, 1)),
)


class DemoReel:
    """Any frame can be drawn on its own, on any thread, and is the same every time.

    The `small` reel, for tests, has 16 frames of 320×240 in place of 100 of 720×540.
    """

    def __init__(self, *, small: bool = False) -> None:
        self.width, self.height = (320, 240) if small else (720, 540)
        self.shots = (range(8), range(8, 16)) if small else (range(56), range(56, 100))
        self._scenes = Harbour(self.width, self.height), Street(self.width, self.height)
        self._outlines = damage.drawn_outlines()
        y, x = np.meshgrid(
            *(np.linspace(-1, 1, side, dtype=np.float32) for side in (self.height, self.width)), indexing="ij"
        )
        self._off_axis = (x * x + 0.7 * y * y) / 1.7
        corner = np.hypot(np.maximum(np.abs(x) - 0.93, 0) / 0.07, np.maximum(np.abs(y) - 0.907, 0) / 0.093)
        self._vignette = (1 - 0.5 * self._off_axis**1.3) * np.clip((1.22 - corner) / 0.2, 0.03, 1)

    def __len__(self) -> int:
        return self.shots[-1].stop

    def clean(self, index: int) -> Array:
        """The picture with no grain or damage, as uint8 RGB."""
        return _toned(self._exposed(index))

    def worn(self, index: int) -> Array:
        """The frame of the reel, as uint8 RGB."""
        rng = np.random.default_rng([1906, index])
        weave = np.hstack([np.eye(2), rng.normal(0, 0.55 * self.width / 720, (2, 1))])
        size = self.width, self.height
        picture: Plane = cv2.warpAffine(
            self._exposed(index), weave, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
        )
        film = damage.add_flicker([picture[..., None]], rng, 0.022)
        picture = damage.add_grain(film, rng, 4.2)[0][..., 0]
        picture *= 1 + 0.009 * mottle(rng, picture.shape, (self.width / 6, self.width / 9), 3)
        self._add_dirt(picture, rng, spliced=any(index == shot.start for shot in self.shots))
        for number, scratch in enumerate(_SCRATCHES):
            if scratch.frames[0] <= index / len(self) < scratch.frames[1]:
                self._add_scratch(picture, rng, scratch, index + 7 * number)
        return _toned(picture)

    def _exposed(self, index: int) -> Plane:
        """Through a lens that is soft and dim at the corners, on a stock where bright light spreads."""
        shot = int(index in self.shots[1])
        light = self._scenes[shot].light(index - self.shots[shot].start)
        sharp, soft = damage.blur(light, 0.5), damage.blur(light, 1.3 * self.width / 720)
        glow = damage.blur(cv2.resize(light, (90, 68), interpolation=cv2.INTER_AREA), 1.5)
        light = 0.94 * (sharp + self._off_axis * (soft - sharp)) + 0.06 * cv2.resize(glow, light.shape[::-1])
        exposure = cv2.pow(np.maximum(light * self._vignette, 1e-4), 1.15)
        return np.asarray(8 + 305 * exposure / (exposure + 0.28), np.float32)

    def _add_dirt(self, picture: Plane, rng: Generator, *, spliced: bool) -> None:
        """A frame at a splice has been handled the most."""
        factor, count = damage.size_factor(picture), rng.poisson(self.width / (12 if spliced else 26)) + 3
        pieces = [damage.speck(rng, self._outlines, factor) for _ in range(count)]
        for _ in range(3 if spliced else int(rng.random() < 0.4)):
            hair = damage.hair(rng, round(rng.uniform(50, 110) * self.width / 720), 1.2 * factor)
            pieces.append(0.9 * damage.blur(np.pad(hair, 3), 0.6))
        for opacity in pieces:
            top, left = rng.integers(np.subtract(picture.shape, opacity.shape))
            under = picture[top : top + opacity.shape[0], left : left + opacity.shape[1]]
            under += opacity * ((rng.uniform(8, 30) if rng.random() < 0.62 else rng.uniform(228, 252)) - under)

    def _add_scratch(self, picture: Plane, rng: Generator, scratch: _Scratch, time: int) -> None:
        factor, down = damage.size_factor(picture), np.linspace(0, 1, self.height)[:, None]
        centre = scratch.x * self.width + scratch.sway * factor * np.sin(2 * np.pi * (time + down) / scratch.period)
        columns = np.arange(int(centre.min()) - 5, int(centre.max()) + 6)
        depth = scratch.opacity * (1 + 0.22 * mottle(rng, (self.height, 2), (self.height / 6, 9), 6)[:, :1])
        depth = np.clip(depth, 0, 1) * np.clip((scratch.bottom + 0.03 - down) / 0.03, 0, 1)
        opacity = depth * np.exp(-0.5 * ((columns - centre) / (scratch.spread * factor)) ** 2)
        picture[:, columns] += opacity * (scratch.level - picture[:, columns])


def write_demo_reel(
    folder: Path, progress: Progress | None = None, *, small: bool = False, capture: bool = False
) -> Path:
    """Draws the reel into a folder as numbered PNG frames, replacing any of the same names, and returns the folder.

    As a `capture`, it is on Super 8, and seen by a home-made scanner.
    """
    progress = progress or Progress()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ReelmendError(f"Cannot make the folder {folder} for the demo reel: {error.strerror}.") from error
    reel = demo_reel(small=small)

    worn = functools.lru_cache(8)(reel.worn)

    def captured(index: int) -> Array:
        # Super 8 is a little wider than the demo's pictures.
        rows = round(reel.width * 0.725)
        three = [worn(min(max(each, 0), len(reel) - 1))[:rows] for each in (index - 1, index, index + 1)]
        return Scanner().capture(three, index, torn=index == len(reel) // 4)[0]

    def write(index: int) -> None:
        _, encoded = cv2.imencode(
            ".png", cv2.cvtColor((captured if capture else reel.worn)(index), cv2.COLOR_RGB2BGR), _QUICK_PNG
        )
        write_atomically(folder / f"harbour_{index + 1:04d}.png", encoded.tobytes())

    for done, _ in enumerate(in_order(write, range(len(reel))), 1):
        progress.report("Drawing the demo reel", done, len(reel))
    return folder


def demo_reel(*, small: bool = False) -> DemoReel:
    """The small reel is kept, since tests ask for it again and again."""
    return _small_reel() if small else DemoReel()


@functools.cache
def _small_reel() -> DemoReel:
    return DemoReel(small=True)


def _toned(levels: Plane) -> Array:
    """Warm in the middle tones, as an old print is."""
    grey = np.arange(256)
    warmth = np.sin(np.pi * (grey / 255) ** 0.9 * 0.88)
    codes = cv2.convertScaleAbs(np.maximum(levels, 0))
    return cv2.merge([cv2.LUT(codes, (grey + shift * warmth).clip(0, 255).astype(np.uint8)) for shift in (12, 0, -14)])

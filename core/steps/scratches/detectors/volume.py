"""The strips of consecutive pictures, stacked so that a line can be read through all of them at once."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.scratches.detectors import kalman
from reelmend.core.steps.scratches.detectors.chains import CHANCE, Chain
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips


@dataclass(frozen=True, eq=False)
class Volume:
    """Arrays are those of `Strips`, with a first axis for the picture."""

    strips: Sequence[Strips]
    levels: Array
    salience: Array
    clutter: Array
    neighbours: Array
    """(2, pictures, strips, columns). A picture with one neighbour has it twice, and one with none has itself."""
    flow: Array
    claimed: Array
    """The number, from 1, of the line that was followed through each place, or 0."""
    times: Array
    observing: Array
    blur: int = 1
    """Over how many pictures the levels and the salience are averaged."""

    @classmethod
    def of(cls, strips: Sequence[Strips], grid: Grid) -> "Volume":
        levels, salience, clutter, flow = (
            np.array([getattr(each, name) for each in strips]) for name in ("levels", "salience", "clutter", "flow")
        )
        neighbours = np.array([[(each.neighbours or [each.levels])[side] for each in strips] for side in (0, -1)])
        claimed = np.zeros(levels.shape, np.int16)
        times = grid.times
        return cls(strips, levels, salience, clutter, neighbours, flow, claimed, times, kalman.observation(times))

    def summed(self, pictures: int) -> "Volume":
        """Averaged over time, without the lines found so far. Grain falls away, and a steady faint line stands out."""

        def mean(array: Array) -> Array:
            return cv2.blur(array.reshape(len(array), -1), (1, pictures)).reshape(array.shape)

        unclaimed = (2 * self.salience).clip(-6, 6)
        unclaimed[self.claimed > 0] = 0
        return dataclasses.replace(self, levels=mean(self.levels), salience=mean(unclaimed), blur=pictures)

    def along(self, array: Array, pictures: Array | int, path: Array) -> Array:
        columns = np.minimum(np.maximum((path + 0.5).astype(np.intp), 0), array.shape[2] - 1)
        values: Array = array[pictures, np.arange(array.shape[1]), columns]
        return values

    def is_claimed(self, picture: int, chain: Chain) -> bool:
        """Whether most of a chain's evidence already belongs to a line."""
        path, run = chain.x + chain.slope * self.times, slice(chain.first, chain.stop)
        seen = self.along(self.salience, picture, path)[run] * chain.sign > CHANCE
        taken = self.along(self.claimed, picture, path)[run] > 0
        return bool(2 * np.count_nonzero(seen & taken) > np.count_nonzero(seen))

    def claim(self, pictures: Array, paths: Array, strips: slice, reach: int, number: int) -> None:
        columns = (paths[:, strips, None] + 0.5).astype(np.intp) + np.arange(-reach, reach + 1)
        rows = np.arange(len(self.times))[strips, None]
        self.claimed[pictures[:, None, None], rows, columns.clip(0, self.claimed.shape[2] - 1)] = min(number, 2**15 - 1)

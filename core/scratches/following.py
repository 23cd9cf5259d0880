"""Follows a chain from the picture where it was seen through those before and after."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reelmend.core.arrays import Array
from reelmend.core.scratches import kalman
from reelmend.core.scratches.chains import CHANCE, Chain, best_near, centres_near

LONGEST_GAP = 3
"""Pictures in a row in which a lasting line may go unseen."""


@dataclass(frozen=True, eq=False)
class Volume:
    """The strips of consecutive pictures, as (pictures, strips, columns)."""

    levels: Array
    salience: Array
    claimed: Array
    """The polarity of the trace that runs through each place, or 0."""
    times: Array

    def along(self, array: Array, pictures: Array | int, path: Array) -> Array:
        columns = np.clip((path + 0.5).astype(np.intp), 0, array.shape[2] - 1)
        values: Array = array[pictures, np.arange(array.shape[1]), columns]
        return values

    def is_claimed(self, picture: int, chain: Chain) -> bool:
        """Whether most of a chain's evidence already belongs to a trace."""
        path, run = chain.x + chain.slope * self.times, slice(chain.first, chain.stop)
        seen = self.along(self.salience, picture, path)[run] * chain.sign > CHANCE
        taken = self.along(self.claimed, picture, path)[run] != 0
        return bool(2 * np.count_nonzero(seen & taken) > np.count_nonzero(seen))

    def claim(self, trace: "Trace", first: int, stop: int, reach: int) -> None:
        columns = (trace.paths[:, first:stop, None] + 0.5).astype(np.intp) + np.arange(-reach, reach + 1)
        pictures, strips = trace.pictures[:, None, None], np.arange(first, stop)[:, None]
        self.claimed[pictures, strips, columns.clip(0, self.claimed.shape[2] - 1)] = trace.sign


@dataclass(frozen=True, eq=False)
class Trace:
    """A line through consecutive pictures. Arrays have a row for each of them."""

    seed: Chain
    pictures: Array
    states: Array
    """Of the Kalman filter, smoothed."""
    paths: Array
    """The smoothed column in each strip."""
    centres: Array
    weights: Array
    """Of the measured centres; all 0 where a gap was bridged."""

    @property
    def sign(self) -> int:
        return self.seed.sign


def follow(volume: Volume, start: int, seed: Chain) -> Trace:
    side = _side_for(volume, start, seed)
    sightings = {start: (seed, *_measured(volume, start, seed, side))}
    for direction in (1, -1):
        path = kalman.PathFilter(seed.x, seed.slope, volume.times, direction)
        path.update(*sightings[start][1:])
        sightings.update(_onwards(volume, start, seed, side, path, direction))
    pictures = np.arange(min(sightings), max(sightings) + 1)
    centres, weights = np.zeros((2, len(pictures), len(volume.times)))
    for picture, (_, *measured) in sightings.items():
        centres[picture - pictures[0]], weights[picture - pictures[0]] = measured
    earliest = sightings[pictures[0]][0]
    states = kalman.smoothed(earliest.x, earliest.slope, volume.times, centres, weights)
    return Trace(seed, pictures, states, states @ kalman.observation(volume.times).T, centres, weights)


def _onwards(
    volume: Volume, start: int, seed: Chain, side: int, path: kalman.PathFilter, direction: int
) -> Iterator[tuple[int, tuple[Chain, Array, Array]]]:
    seen, missed, usual = 1, 0, seed.score
    for picture in range(start + direction, len(volume.levels) if direction > 0 else -1, direction):
        path.predict()
        doubt = min(max(float(np.sqrt(path.covariance[0, 0])), 1.2), 2.5)
        score, x, slope = best_near(
            volume.salience[picture], seed.sign, seed.first, seed.stop, path.state[0], path.slope, doubt, 1.3
        )
        chain = Chain(score, seed.sign, x, slope, seed.first, seed.stop)
        # The longer the gap, the more a sighting must show, or chance would carry every line on for ever.
        enough = max(0.2 * usual, 3.0) + 2 * missed
        if score < enough or (score < 0.5 * usual + 4 * missed and volume.is_claimed(picture, chain)):
            missed += 1
            if missed > min(LONGEST_GAP, seen // 2):
                return
            continue
        centres, weights = _measured(volume, picture, chain, side)
        path.update(centres, weights)
        seen, missed, usual = seen + 1, 0, 0.9 * usual + 0.1 * score
        yield picture, (chain, centres, weights)


def _measured(volume: Volume, picture: int, chain: Chain, side: int) -> tuple[Array, Array]:
    """The centres along a chain, with less weight for those that scenery has pulled off it."""
    straight = chain.x + chain.slope * volume.times
    centres, weights = centres_near(volume.levels[picture], volume.salience[picture], chain.sign, straight, side)
    off = centres - straight
    kept = weights / (1 + (off / 0.8) ** 2)
    for _ in range(2):
        total = kept.sum() + 0.01
        along = volume.times - kept @ volume.times / total
        off = off - kept @ off / total
        off = off - along * ((kept * along) @ off / ((kept * along) @ along + 0.02))
        kept = weights / (1 + (off / 0.35) ** 2) ** 2
    return centres, kept


def _side_for(volume: Volume, picture: int, chain: Chain) -> int:
    """How far to each side to read the background when centring this line: further for a wide one."""
    path = chain.x + chain.slope * volume.times
    across = [volume.along(volume.levels, picture, path + dx)[chain.first : chain.stop] for dx in (0, -2, 2, -4, 4)]
    near, far = (chain.sign * np.median(2 * across[0] - across[i] - across[i + 1]) for i in (1, 3))
    return 2 if near > 0.6 * far else 3

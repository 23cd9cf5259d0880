"""Follows a chain from the picture where it was seen through those before and after."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.scratches.detectors import kalman
from reelmend.core.steps.scratches.detectors.chains import Chain, best_near, centres_near
from reelmend.core.steps.scratches.detectors.volume import Volume

LEAST_SIGHTING = 3.0
"""The score below which a chain is put down to chance."""
LONGEST_GAP = 3
"""Pictures in a row in which a lasting line may go unseen."""


@dataclass(frozen=True, eq=False)
class Trace:
    """A line through consecutive pictures. Arrays have a row for each of them."""

    seed: Chain
    blur: int
    """That of the volume it was followed through, which its path shares."""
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

    def some(self, most: int) -> "Trace":
        """On at most so many of the pictures where it was seen, spread evenly."""
        rows = np.flatnonzero(self.weights.any(axis=1)) if self.weights.any() else np.arange(len(self.pictures))
        return self.part(rows[:: -(-len(rows) // most)])

    def part(self, rows: Array | slice) -> "Trace":
        arrays = self.pictures, self.states, self.paths, self.centres, self.weights
        return Trace(self.seed, self.blur, *(array[rows] for array in arrays))


def follow(volume: Volume, start: int, seed: Chain) -> Trace:
    side = _side_for(volume, start, seed)
    sightings = {start: (seed, *_measured(volume, start, seed, side))}
    for direction in (1, -1):
        path = kalman.PathFilter(seed.x, seed.slope, volume.observing, direction)
        path.update(*sightings[start][1:])
        sightings.update(_onwards(volume, start, seed, side, path, direction))
    pictures = np.arange(min(sightings), max(sightings) + 1)
    centres, weights = np.zeros((2, len(pictures), len(volume.times)))
    for picture, (_, *measured) in sightings.items():
        centres[picture - pictures[0]], weights[picture - pictures[0]] = measured
    earliest = sightings[pictures[0]][0]
    states = kalman.smoothed(earliest.x, earliest.slope, volume.observing, centres, weights)
    return Trace(seed, volume.blur, pictures, states, states @ volume.observing.T, centres, weights)


def fused(first: Trace, second: Trace) -> Trace | None:
    """One trace with the better sighting in each picture, if the two mostly run along the same line."""
    shared, here, there = np.intersect1d(first.pictures, second.pictures, return_indices=True)
    gaps = np.abs(first.paths[here] - second.paths[there])[:, second.seed.first : second.seed.stop].mean(axis=1)
    if first.sign != second.sign or not len(shared) or np.median(gaps) > 1:
        return None
    rows = np.concatenate([first.pictures, second.pictures])
    order = np.lexsort((-np.concatenate([first.weights, second.weights]).sum(axis=1), rows))
    best = order[np.unique(rows[order], return_index=True)[1]]
    names = "pictures", "states", "paths", "centres", "weights"
    return Trace(
        first.seed, first.blur, *(np.concatenate([getattr(first, n), getattr(second, n)])[best] for n in names)
    )


def _onwards(
    volume: Volume, start: int, seed: Chain, side: int, path: kalman.PathFilter, direction: int
) -> Iterator[tuple[int, tuple[Chain, Array, Array]]]:
    seen, missed, usual = 1, 0, seed.score
    for picture in range(start + direction, len(volume.levels) if direction > 0 else -1, direction):
        path.predict()
        x, speed, _, _, lean = path.state.tolist()
        doubt = min(max(float(path.covariance[0, 0]) ** 0.5, 1.2), 2.5)
        score, x, slope = best_near(
            volume.salience[picture], seed.sign, seed.first, seed.stop, x, speed + lean, doubt, 1.3
        )
        chain = Chain(score, seed.sign, x, slope, seed.first, seed.stop)
        # The longer the gap, the more a sighting must show, or chance would carry every line on for ever.
        enough = max(0.2 * usual, LEAST_SIGHTING) + 2 * missed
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
    levels, salience = volume.levels[picture], volume.salience[picture]
    return centres_near(levels, salience, chain.sign, float(chain.x), chain.slope, side)


def _side_for(volume: Volume, picture: int, chain: Chain) -> int:
    """How far to each side to read the background when centring this line: further for a wide one."""
    path = chain.x + chain.slope * volume.times
    across = volume.along(volume.levels, picture, path + np.array([[0], [-2], [2], [-4], [4]]))
    across = across[:, chain.first : chain.stop]
    near, far = chain.sign * np.median(2 * across[0] - across[1::2] - across[2::2], axis=1)
    return 2 if near > 0.6 * far else 3

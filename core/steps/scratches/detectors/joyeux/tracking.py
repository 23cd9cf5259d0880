"""Section 4.3: Kalman tracks through the edge chains, and the test of their trajectories. Time counts strips."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.scratches.detectors.joyeux.edges import EdgeChain
from reelmend.core.steps.scratches.detectors.kalman import transition

GATE = 3.0
"""In standard deviations of the prediction. A chain further off is incompatible with the track."""
NEAREST_GATE, DRIFT = 1.5, 6.0
"""Pixels, and more for each picture's height unseen. Eq. 13's own doubt soon takes in whatever scenery is near."""
SWAY = 4.0
"""Pixels: how far a line may be from its place in the picture before."""
SLOPE_GATE = 0.15
"""Pixels a strip, for a long chain. A chain that turns further from the track's direction only crosses it."""
LONGEST_GAP = 2
"""A track that finds no chain in more pictures than this is interrupted."""
FEWEST_PICTURES = 3
CUBIC_SPAN = 5
"""Pictures. Over so few, eq. 9's cubic stands in for the sinusoid of a rotating part."""
STRAY = 1.2
"""Pixels. Centres that usually lie further than this from that cubic are a false detection's."""


@functools.cache
def _prediction(strips: int, rho: float) -> tuple[Array, Array]:
    """Eq. 7 over so many strips at once: the transition, and what eq. 13's Q adds on the way."""
    step, noise = transition(1)[:4, :4], np.zeros((4, 4))
    for _ in range(strips):
        noise = step @ noise @ step.T + np.diag([1, 0, 0, 10.0**-rho])
    return transition(strips)[:4, :4], noise


class LineTrack:
    """One candidate line. It starts as eq. 12 and 13 say: at rest, with no doubt, and with its width for R."""

    def __init__(self, chain: EdgeChain, picture: int, strips: int, rho: float) -> None:
        self.sign, self.width, self._strips, self._rho = chain.sign, chain.width, strips, rho
        self.state, self.covariance = np.array([chain.columns[0], 0, 0, 0]), np.zeros((4, 4))
        self.time = picture * strips + chain.first - 1
        self.seen: dict[int, Array] = {}
        """By picture, the measured column in each strip, or NaN."""
        self.length = 0
        """In how many strips it has been seen."""
        self._slope = 0.0
        self.follow(chain, picture)

    def misfit(self, chain: EdgeChain, picture: int) -> float:
        """How far the chain starts from the prediction, and turns from the track, as a share of the gates."""
        ahead = picture * self._strips + chain.first - self.time
        turn = abs(chain.slope - self._slope) / (SLOPE_GATE + 1 / len(chain.columns) + 1 / self.length)
        if ahead <= 0 or chain.sign != self.sign or turn > 1:
            return np.inf
        step, noise = _prediction(ahead, self._rho)
        doubt = step[0] @ self.covariance @ step[0] + noise[0, 0] + self.width
        gate = min(GATE * doubt**0.5, NEAREST_GATE + DRIFT * min(ahead / self._strips, 1))
        running_on = abs(chain.columns[0] - step[0] @ self.state) / gate
        return float(max(min(running_on, abs(self._from_last_place(chain, picture)) / SWAY), turn))

    def follow(self, chain: EdgeChain, picture: int) -> None:
        """Eq. 7 and 8, for each strip of the chain."""
        for strip, column in enumerate(chain.columns.tolist(), chain.first):
            step, noise = _prediction(picture * self._strips + strip - self.time, self._rho)
            self.state, self.covariance = step @ self.state, step @ self.covariance @ step.T + noise
            if strip == chain.first and abs(off := self._from_last_place(chain, picture)) < abs(column - self.state[0]):
                self.state[0] = column - off
            gain = self.covariance[0] / (self.covariance[0, 0] + self.width)
            self.state = self.state + gain * (column - self.state[0])
            self.covariance = self.covariance - gain[:, None] * self.covariance[0]
            self.time = picture * self._strips + strip
        self.seen.setdefault(picture, np.full(self._strips, np.nan))[chain.strips] = chain.columns
        self.length += len(chain.columns)
        self._slope += (chain.slope - self._slope) * len(chain.columns) / min(self.length, 2 * self._strips)

    def _from_last_place(self, chain: EdgeChain, picture: int) -> float:
        """A line that leans does not run on from one picture into the next: it starts again where it was before."""
        if not self.seen or picture in self.seen:
            return np.inf
        last = self.seen[next(reversed(self.seen))]
        known = np.flatnonzero(np.isfinite(last))
        nearest = known[abs(known - chain.first).argmin()]
        return float(chain.columns[0] - last[nearest] - self._slope * (chain.first - nearest))

    def points(self) -> tuple[Array, Array]:
        """Every picture from its first to its last, and their (pictures, strips) columns, NaN where it was not seen."""
        pictures, unseen = np.arange(min(self.seen), max(self.seen) + 1), np.full(self._strips, np.nan)
        return pictures, np.array([self.seen.get(picture, unseen) for picture in pictures.tolist()])


def tracked(
    chains: Sequence[Sequence[EdgeChain]], strips: int, *, rho: float, check: Callable[[], None] = lambda: None
) -> list[LineTrack]:
    """Each picture's chains, from the top down, go to the longest track that they fit, or start one."""
    tracks, live = list[LineTrack](), list[LineTrack]()
    for picture, own in enumerate(chains):
        check()
        live = [track for track in live if picture - track.time // strips <= LONGEST_GAP + 1]
        # No line moves further than a pixel and a half a strip, so most tracks need not be asked.
        places = np.array([track.state[0] for track in live] + [np.inf] * len(own))
        for chain in own:
            near = np.flatnonzero(abs(places - chain.columns[0]) < 1.5 * strips + DRIFT).tolist()
            if fitting := [live[number] for number in near if live[number].misfit(chain, picture) <= 1]:
                max(fitting, key=lambda track: track.length).follow(chain, picture)
            else:
                places[len(live)] = chain.columns[0]
                live.append(LineTrack(chain, picture, strips, rho))
                tracks.append(live[-1])
    return tracks


def is_valid(track: LineTrack, pictures: int) -> bool:
    """Fig. 14: a scratch persists, and its trajectory is smooth. `pictures` is how many there are in all."""
    if len(track.seen) < min(FEWEST_PICTURES, pictures):
        return False
    _, columns = track.points()
    strays = []
    for part in np.array_split(columns, max(1, round(len(columns) / CUBIC_SPAN))):
        rows, strips = np.nonzero(np.isfinite(part))
        down = strips / part.shape[1]
        model = np.column_stack([np.vander(rows + down, 4), down])  # the last term is the lean
        strays.append(abs(model @ np.linalg.lstsq(model, part[rows, strips])[0] - part[rows, strips]))
    return bool(np.median(np.concatenate(strays)) <= STRAY)

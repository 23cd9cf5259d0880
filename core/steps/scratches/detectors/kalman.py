"""Joyeux's Kalman filter (section 4.3) for the path of one line.

Time runs down the strips and on into the next picture; its unit is one picture. The state holds the cubic's four
coefficients about the middle of the picture, and a fifth number for a lean that starts afresh in each picture.
"""

import numpy as np

from reelmend.core.base.arrays import Array, kernel

_PROCESS_NOISE = np.diag([0.7, 0.1, 0.05, 0.06, 0.5]) ** 2
"""Per picture, in pixels. The first term is the gate's weave, and the fourth lets the cubic follow a sinusoid."""
_FIRST_DOUBT = np.diag([3.0, 2.0, 0.5, 0.15, 6.0]) ** 2
CENTRE_ERROR = 0.15
"""The standard deviation of a centre of weight 1, in pixels."""


def transition(dt: float) -> Array:
    """Eq. 11."""
    cubic: list[list[float]] = [[1, dt, dt**2, dt**3], [0, 1, 2 * dt, 3 * dt**2], [0, 0, 1, 3 * dt], [0, 0, 0, 1]]
    return np.array([*([*row, 0] for row in cubic), [0, 0, 0, 0, 1]], float)


_STEPS = {direction: transition(direction) for direction in (1, -1)}


def observation(times: Array) -> Array:
    """The matrix from a state to the line's x at these times within its picture."""
    return np.asarray(times[:, None] ** np.array([0, 1, 2, 3, 1]))


class PathFilter:
    """Runs forwards in time or, with `direction` -1, backwards."""

    def __init__(self, x: float, slope: float, observing: Array, direction: int = 1) -> None:
        self.state, self.covariance = np.array([x, 0, 0, 0, slope], float), _FIRST_DOUBT.copy()
        self._step, self._observing = _STEPS[direction], observing

    def predict(self) -> None:
        """Eq. 7."""
        self.state = self._step.dot(self.state)
        self.covariance = self._step.dot(self.covariance).dot(self._step.T) + _PROCESS_NOISE

    def update(self, centres: Array, weights: Array) -> None:
        _update(self.state, self.covariance, self._observing, centres, weights)


def smoothed(x: float, slope: float, observing: Array, centres: Array, weights: Array) -> Array:
    """The state in each picture given all the (pictures, strips) measurements, by Rauch, Tung and Striebel's pass."""
    path, step = PathFilter(x, slope, observing), _STEPS[1]
    states, covariances = np.empty((len(centres), 5)), np.empty((len(centres), 5, 5))
    for picture in range(len(centres)):
        path.update(centres[picture], weights[picture])
        states[picture], covariances[picture] = path.state, path.covariance
        path.predict()
    predicted, carried = states @ step.T, step @ covariances
    gains = np.linalg.solve(carried @ step.T + _PROCESS_NOISE, carried)
    for picture in reversed(range(len(centres) - 1)):
        states[picture] += (states[picture + 1] - predicted[picture]).dot(gains[picture])
    return states


@kernel
def _update(state: Array, covariance: Array, observing: Array, centres: Array, weights: Array) -> None:
    """Eq. 8, strip after strip, in place."""
    shared = np.zeros(5)
    for strip in range(len(centres)):
        if weights[strip] < 1e-4:
            continue
        surprise, variance = centres[strip], CENTRE_ERROR**2 / weights[strip]
        for i in range(5):
            shared[i] = 0
            for j in range(5):
                shared[i] += covariance[i, j] * observing[strip, j]
            surprise -= observing[strip, i] * state[i]
            variance += observing[strip, i] * shared[i]
        for i in range(5):
            state[i] += shared[i] * surprise / variance
            for j in range(5):
                covariance[i, j] -= shared[i] * shared[j] / variance

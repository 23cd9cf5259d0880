"""Joyeux's Kalman filter (section 4.3) for the path of one line.

Time runs down the strips and on into the next picture; its unit is one picture. The state holds the cubic's four
coefficients about the middle of the picture, and a fifth number for a lean that starts afresh in each picture.
"""

import numpy as np

from reelmend.core.arrays import Array

_PROCESS_NOISE = np.diag([0.7, 0.1, 0.05, 0.06, 0.5]) ** 2
"""Per picture, in pixels. The first term is the gate's weave, and the fourth lets the cubic follow a sinusoid."""
_FIRST_DOUBT = np.diag([3.0, 2.0, 0.5, 0.15, 6.0]) ** 2
CENTRE_ERROR = 0.15
"""The standard deviation of a centre of weight 1, in pixels."""


def transition(dt: float) -> Array:
    """Eq. 11."""
    return np.array(
        [[1, dt, dt**2, dt**3, 0], [0, 1, 2 * dt, 3 * dt**2, 0], [0, 0, 1, 3 * dt, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]]
    )


def observation(times: Array) -> Array:
    """The matrix from a state to the line's x at these times within its picture."""
    return np.stack([np.ones_like(times), times, times**2, times**3, times], axis=1)


class PathFilter:
    """Runs forwards in time or, with `direction` -1, backwards."""

    def __init__(self, x: float, slope: float, times: Array, direction: int = 1) -> None:
        self.state, self.covariance = np.array([x, 0, 0, 0, slope], float), _FIRST_DOUBT
        self._transition, self._observation = transition(direction), observation(times)

    @property
    def path(self) -> Array:
        path: Array = self._observation @ self.state
        return path

    @property
    def slope(self) -> float:
        return float(self.state[1] + self.state[4])

    def predict(self) -> None:
        """Eq. 7."""
        self.state = self._transition @ self.state
        self.covariance = self._transition @ self.covariance @ self._transition.T + _PROCESS_NOISE

    def update(self, centres: Array, weights: Array) -> None:
        """Eq. 8 in its information form, for all the strips of a picture at once."""
        weighted = self._observation.T * (weights / CENTRE_ERROR**2)
        self.covariance = np.linalg.inv(np.linalg.inv(self.covariance) + weighted @ self._observation)
        self.state = self.state + self.covariance @ (weighted @ (centres - self.path))


def smoothed(x: float, slope: float, times: Array, centres: Array, weights: Array) -> Array:
    """The state in each picture given all the (pictures, strips) measurements, by Rauch, Tung and Striebel's pass."""
    path, step = PathFilter(x, slope, times), transition(1)
    filtered = []
    for measured, weight in zip(centres, weights, strict=True):
        path.update(measured, weight)
        state, covariance = path.state, path.covariance
        path.predict()
        filtered.append((state, covariance, path.state, path.covariance))
    states = [filtered[-1][0]]
    for state, covariance, predicted, spread in reversed(filtered[:-1]):
        states.append(state + covariance @ step.T @ np.linalg.solve(spread, states[-1] - predicted))
    return np.array(states[::-1])

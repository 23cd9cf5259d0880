"""D'Amore's edge-preserving optical flow (2007, sections 4.1 and 5)."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.arrays import Array, Plane, kernel
from reelmend.core.geometry import Box
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField, sample
from reelmend.core.motion.pyramid import pyramid, working_pair, working_width
from reelmend.core.settings import Settings, setting

SMALLEST_SIDE = 16
SWEEPS = 4
OVER_RELAXATION = 1.8
SMALLEST_RESIDUAL = 0.3
"""In levels. It keeps the weight of eq. 12 finite where the constraint is met exactly."""
_CENTRAL = np.array([[-0.5, 0, 0.5]], np.float32)
_SLOPE = np.array([[1, -8, 0, 8, -1]], np.float32) / 12


class VariationalSettings(Settings):
    Sg: float = setting(
        0.1, "Gradient threshold", "Flow is damped below this share of the steepest slope.", symbol="Sg", low=0, high=1
    )
    St: float = setting(
        0.1, "Change threshold", "Flow is damped below this share of the largest change.", symbol="St", low=0, high=1
    )
    alpha_r: float = setting(25, "Smoothness", "Higher gives a smoother flow.", symbol="αr", low=0.1, high=200)
    alpha_h: float = setting(
        1, "Damping", "How firmly featureless areas are held back.", symbol="αh", low=0, high=100, advanced=True
    )
    iterations: int = setting(15, "Iterations", "The most on each pyramid level.", low=1, high=200, advanced=True)
    tolerance: float = setting(
        1e-3, "Tolerance", "The mean square change that ends a level.", unit="px²", low=0, high=1, advanced=True
    )
    width: int = working_width()


@dataclass(frozen=True, eq=False)
class IteratedField(MotionField):
    changes: tuple[float, ...] = ()
    """The paper's MSE after each iteration, from the coarsest level to the finest."""


def variational_flow(
    frame: Plane,
    other: Plane,
    *,
    Sg: float = 0.1,
    St: float = 0.1,
    alpha_r: float = 25,
    alpha_h: float = 1,
    iterations: int = 15,
    tolerance: float = 1e-3,
    changes: list[float] | None = None,
) -> Array:
    """The (height, width, 2) displacements (dx, dy) from `frame` to `other`, which are planes in levels.

    Minimises eq. 10 by the half-quadratic scheme of eq. 11–13 on each level of a pyramid, until the mean square
    change in speed is within `tolerance`. That change is appended to `changes` after every iteration.
    """
    flow = np.zeros((1, 1, 2), np.float32)
    for first, second in zip(pyramid(frame, SMALLEST_SIDE), pyramid(other, SMALLEST_SIDE), strict=True):
        rows, columns = (np.arange(side) // 2 for side in first.shape)
        flow = 2 * flow.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        speed = _speed(flow)
        for _ in range(iterations):
            Ix, Iy, It = _derivatives(first, second, flow)
            slope, change = cv2.magnitude(Ix, Iy), abs(It)
            damping = ((slope < Sg * slope.max()) | (change < St * change.max())) * np.float32(alpha_h / alpha_r)
            a = np.float32(1 / alpha_r) / (2 * np.maximum(change, np.float32(SMALLEST_RESIDUAL)))
            relax(flow, flow.copy(), edge_weights(flow), Ix, Iy, It, a, damping, SWEEPS)
            earlier, speed = speed, _speed(flow)
            mean_square = cv2.norm(speed, earlier, cv2.NORM_L2SQR) / speed.size
            if changes is not None:
                changes.append(mean_square)
            if mean_square <= tolerance:
                break
    return flow


def edge_weights(field: Array) -> Array:
    """Eq. 5 and 11 for each channel: b = φ′(‖∇f‖) / 2‖∇f‖ = 1 / √(1 + ‖∇f‖²)."""
    across, down = (
        cv2.Sobel(field, -1, dx, 1 - dx, ksize=1, scale=0.5, borderType=cv2.BORDER_REPLICATE) for dx in (1, 0)
    )
    weights: Array = 1 / np.sqrt(1 + across * across + down * down)
    return weights


def _speed(flow: Array) -> Plane:
    return np.abs(flow.view(np.complex64)[..., 0])


def _derivatives(first: Plane, second: Plane, flow: Array) -> tuple[Plane, Plane, Plane]:
    """Those of the pair once `second` is warped by the flow. They are zero where the flow leaves the picture."""
    positions = MotionField(flow).positions(Box.of(first))
    warped = sample(second, positions, cubic=True)
    inside = cv2.inRange(positions, (0, 0), (first.shape[1] - 1, first.shape[0] - 1)) > 0
    mean = cv2.addWeighted(first, 0.5, warped, 0.5, 0)
    Ix, Iy = (cv2.filter2D(mean, -1, taps, borderType=cv2.BORDER_REPLICATE) * inside for taps in (_SLOPE, _SLOPE.T))
    return Ix, Iy, (warped - first) * inside


@kernel
def relax(
    flow: Array, start: Array, b: Array, Ix: Array, Iy: Array, It: Array, a: Array, c: Array, sweeps: int
) -> None:
    """Over-relaxes a·(∇I·u + It)·∇I − div(b∇v) + c·u = 0 in place, where v is the flow and u = v − start.

    The divergence has the paper's nine points, with (αP, αD) = (½, ¼) and b averaged at the half points.
    """
    height, width = It.shape
    omega, quarter, eighth = np.float32(OVER_RELAXATION), np.float32(0.25), np.float32(0.125)
    for _ in range(sweeps):
        for y in range(height):
            up, down = max(y - 1, 0), min(y + 1, height - 1)
            for x in range(width):
                left, right = max(x - 1, 0), min(x + 1, width - 1)
                gx, gy = Ix[y, x], Iy[y, x]
                for k in range(2):
                    own = b[y, x, k]
                    n, s = quarter * (own + b[up, x, k]), quarter * (own + b[down, x, k])
                    w, e = quarter * (own + b[y, left, k]), quarter * (own + b[y, right, k])
                    nw, ne = eighth * (own + b[up, left, k]), eighth * (own + b[up, right, k])
                    sw, se = eighth * (own + b[down, left, k]), eighth * (own + b[down, right, k])
                    pull = n * flow[up, x, k] + s * flow[down, x, k] + e * flow[y, right, k]
                    pull += nw * flow[up, left, k] + ne * flow[up, right, k]
                    pull += sw * flow[down, left, k] + se * flow[down, right, k]
                    slope, cross = (gx, gy) if k == 0 else (gy, gx)
                    hold = a[y, x] * slope * slope + c[y, x]
                    rest = It[y, x] + cross * (flow[y, x, 1 - k] - start[y, x, 1 - k])
                    pull += hold * start[y, x, k] - a[y, x] * slope * rest + w * flow[y, left, k]
                    share = omega / (hold + n + s + w + e + nw + ne + sw + se)
                    flow[y, x, k] = flow[y, x, k] - omega * flow[y, x, k] + share * pull


def estimate(picture: Picture, other: Picture, settings: VariationalSettings) -> MotionField:
    first, second, scale = working_pair(picture, other, settings.width)
    changes: list[float] = []
    flow = variational_flow(first, second, **settings.model_dump(exclude={"width"}), changes=changes)
    return IteratedField(flow * np.float32(scale), scale, tuple(changes))

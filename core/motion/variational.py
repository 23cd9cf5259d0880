"""D'Amore's edge-preserving optical flow (2007, sections 4.1 and 5)."""

from dataclasses import dataclass
from typing import Any, Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane, kernel, lengths
from reelmend.core.base.geometry import Box
from reelmend.core.base.settings import Settings, setting
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField, sample
from reelmend.core.motion.pyramid import exposure_match, pyramid, working_pair, working_width

SMALLEST_SIDE = 16
"""Pixels on the coarsest level, where even a fast move is a pixel or two."""
SWEEPS = 4
"""For each linearisation. The next one corrects what they leave."""
OVER_RELAXATION = 1.8
"""Just under 2, beyond which the sweeps diverge; a smooth field settles fastest near there."""
SMALLEST_RESIDUAL = 0.3
"""In levels. It keeps the weight of eq. 12 finite where the constraint is met exactly."""
MEDIAN = 5
"""Pixels. A median this wide follows each iteration: it keeps edges, and stops dirt from wandering off for a match."""
FRAME_RATE = 25
"""The paper's velocities are per second, at this rate (section 5). Per frame, no flow is steep enough to bend φ."""
Stencil = Literal["fixed", "oriented"]
_CENTRAL = np.array([[-0.5, 0, 0.5]], np.float32)
_SLOPE = np.array([[1, -8, 0, 8, -1]], np.float32) / 12


def stencil_choice() -> Any:
    """For a field `stencil: Stencil`."""
    help = "The weights (αP, αD) of straight and diagonal neighbours: ½ and ¼, or following the gradient's direction."
    return setting("fixed", "Stencil", help, advanced=True)


class VariationalSettings(Settings):
    Sg: float = setting(
        0.1,
        "Gradient threshold",
        "Flow is damped below this share of the steepest slope.",
        symbol="Sg",
        low=0,
        high=1,
        paper=0.1,
    )
    St: float = setting(
        0.1,
        "Change threshold",
        "Flow is damped below this share of the largest change.",
        symbol="St",
        low=0,
        high=1,
        paper=0.1,
    )
    alpha_r: float = setting(50, "Smoothness", "Higher gives a smoother flow.", symbol="αr", low=0.1, high=200)
    alpha_h: float = setting(
        1, "Damping", "How firmly featureless areas are held back.", symbol="αh", low=0, high=100, advanced=True
    )
    edges: float = setting(
        FRAME_RATE,
        "Edge keeping",
        "The flow may break where it changes by over 1/this a pixel. 0 smooths everywhere alike.",
        unit="frames/s",
        low=0,
        high=100,
        advanced=True,
        paper=FRAME_RATE,
    )
    stencil: Stencil = stencil_choice()
    iterations: int = setting(
        15, "Iterations", "The most on each pyramid level.", low=1, high=200, advanced=True, paper=15
    )
    tolerance: float = setting(
        1e-3,
        "Tolerance",
        "The mean square change that ends a level.",
        unit="px²",
        low=0,
        high=1,
        advanced=True,
        paper=1e-3,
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
    alpha_r: float = 50,
    alpha_h: float = 1,
    edges: float = FRAME_RATE,
    stencil: Stencil = "fixed",
    iterations: int = 15,
    tolerance: float = 1e-3,
    changes: list[float] | None = None,
) -> Array:
    """The (height, width, 2) displacements (dx, dy) from `frame` to `other`, which are planes in levels.

    Minimises eq. 10 by the half-quadratic scheme of eq. 11–13 on each level of a pyramid, until the mean square
    change in speed is within `tolerance`. That change is appended to `changes` after every iteration. Each level
    first undoes the flicker between the two, which the paper's constant brightness does not allow for.
    """
    flow: Array = np.zeros((1, 1, 2), np.float32)
    for first, second in zip(pyramid(frame, SMALLEST_SIDE), pyramid(other, SMALLEST_SIDE), strict=True):
        rows, columns = (np.arange(side) // 2 for side in first.shape)
        flow = 2 * flow.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        gain, offset = exposure_match(first, sample(second, flow, relative=True))
        second, speed = second * gain + offset, _speed(flow)
        for _ in range(iterations):
            Ix, Iy, It = _derivatives(first, second, flow)
            slope, change = lengths(cv2.merge([Ix, Iy])), abs(It)
            damping = ((slope < Sg * slope.max()) | (change < St * change.max())) * np.float32(alpha_h / alpha_r)
            a = np.float32(1 / alpha_r) / (2 * np.maximum(change, np.float32(SMALLEST_RESIDUAL)))
            parts = [cv2.copyMakeBorder(part, 1, 1, 1, 1, cv2.BORDER_REPLICATE) for part in cv2.split(flow)]
            weights = [edge_weights(part, edges, stencil) for part in parts]
            moves = np.zeros((2, *It.shape), np.float32)
            for _ in range(SWEEPS):
                for part, move, b, derivative in zip(parts, moves, weights, (Ix, Iy), strict=True):
                    relax(part, move, It, *b, derivative, a, damping)
                    # The border follows the flow, or it would hold the picture's edge at the coarser level's guess.
                    part[0], part[-1] = part[1], part[-2]
                    part[:, 0], part[:, -1] = part[:, 1], part[:, -2]
            flow = cv2.merge([cv2.medianBlur(part[1:-1, 1:-1], MEDIAN) for part in parts])
            earlier, speed = speed, _speed(flow)
            mean_square = cv2.norm(speed, earlier, cv2.NORM_L2SQR) / speed.size
            if changes is not None:
                changes.append(mean_square)
            if mean_square <= tolerance:
                break
    return flow


def edge_weights(plane: Plane, rate: float, stencil: Stencil) -> tuple[Plane, Plane]:
    """αP·b and αD·b, where b = φ′(‖∇v‖) / 2‖∇v‖ = 1 / √(1 + ‖∇v‖²) (eq. 11) and v is `rate` times the plane."""
    across, down = (cv2.filter2D(plane, -1, taps, borderType=cv2.BORDER_REPLICATE) for taps in (_CENTRAL, _CENTRAL.T))
    b = 1 / np.sqrt(1 + np.float32(rate**2) * (across * across + down * down))
    straight = b * straight_share(across, down, stencil)
    return straight, (b - straight) / 2


def straight_share(across: Array, down: Array, stencil: Stencil) -> Array:
    """αP, which leaves αD = (1 − αP) / 2. Oriented, it is cos² 2θ: 1 for a gradient along an axis, 0 on a diagonal."""
    if stencil == "fixed":
        return np.full_like(across, 0.5)
    flat = np.float32(1e-12)  # without a gradient it is ½
    return np.asarray(((across**2 - down**2) ** 2 + flat / 2) / ((across**2 + down**2) ** 2 + flat))


def _speed(flow: Array) -> Plane:
    return np.abs(flow.view(np.complex64)[..., 0])


def _derivatives(first: Plane, second: Plane, flow: Array) -> tuple[Plane, Plane, Plane]:
    """Those of the pair once `second` is warped by the flow. They are zero at and beyond either's border."""
    positions = MotionField(flow).positions(Box.of(first))
    warped = sample(second, positions, cubic=True)
    inside = cv2.inRange(positions, (1, 1), (first.shape[1] - 2, first.shape[0] - 2)) > 0
    inside[[0, -1]] = inside[:, [0, -1]] = False
    mean = cv2.addWeighted(first, 0.5, warped, 0.5, 0)
    Ix, Iy = (cv2.filter2D(mean, -1, taps, borderType=cv2.BORDER_REPLICATE) * inside for taps in (_SLOPE, _SLOPE.T))
    return Ix, Iy, (warped - first) * inside


@kernel
def relax(v: Plane, moved: Plane, residual: Plane, b: Plane, d: Plane, slope: Plane, a: Plane, c: Plane) -> None:
    """One over-relaxed sweep of a·residual·slope − div(b∇v) + c·moved = 0, for one component v of the flow.

    `moved` is how far v has come since the pair was linearised, and `residual` is ∇I·moved + It: both are kept up
    to date. The divergence has the paper's nine points: `b` and `d` are the `edge_weights`, and are averaged at the
    half points. They and `v` have a border of one pixel.
    """
    height, width = residual.shape
    omega, half = np.float32(OVER_RELAXATION), np.float32(0.5)
    step, follows = np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(height):
        above, row, below, b_above, b_row, b_below = v[y], v[y + 1], v[y + 2], b[y], b[y + 1], b[y + 2]
        d_above, d_row, d_below = d[y], d[y + 1], d[y + 2]
        # All but the pull of the pixel just moved is worked out first, in a loop that the compiler can vectorise.
        for x in range(width):
            own, slant, here = b_row[x + 1], d_row[x + 1], row[x + 1]
            n, s = half * (own + b_above[x + 1]), half * (own + b_below[x + 1])
            w, e = half * (own + b_row[x]), half * (own + b_row[x + 2])
            nw, ne = half * (slant + d_above[x]), half * (slant + d_above[x + 2])
            sw, se = half * (slant + d_below[x]), half * (slant + d_below[x + 2])
            pull = n * (above[x + 1] - here) + s * (below[x + 1] - here) + w * (row[x] - here) + e * (row[x + 2] - here)
            pull += nw * (above[x] - here) + ne * (above[x + 2] - here)
            pull += sw * (below[x] - here) + se * (below[x + 2] - here)
            force = a[y, x] * slope[y, x]
            share = omega / (force * slope[y, x] + c[y, x] + n + s + w + e + nw + ne + sw + se)
            step[x], follows[x] = share * (pull - force * residual[y, x] - c[y, x] * moved[y, x]), share * w
        last = np.float32(0)
        for x in range(width):
            last = step[x] = step[x] + follows[x] * last
        for x in range(width):
            row[x + 1] += step[x]
        for x in range(width):
            moved[y, x] += step[x]
            residual[y, x] += step[x] * slope[y, x]


def estimate(picture: Picture, other: Picture, settings: VariationalSettings) -> MotionField:
    first, second, scale = working_pair(picture, other, settings.width)
    changes: list[float] = []
    flow = variational_flow(first, second, **settings.model_dump(exclude={"width"}), changes=changes)
    return IteratedField(flow * np.float32(scale), scale, tuple(changes))

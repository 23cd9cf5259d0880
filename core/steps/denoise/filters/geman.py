"""Geman, McClure and Geman's nonlinear filter (1992)."""

from collections.abc import Callable
from itertools import product
from typing import Any, Literal

import numpy as np

from reelmend.core.base.arrays import Array, Colour, Plane, kernel
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.media.picture import luma_of
from reelmend.core.motion.pyramid import exposure_match
from reelmend.core.motion.rigid import search_range
from reelmend.core.steps.denoise.denoised import Denoised, Denoiser
from reelmend.core.steps.denoise.filters.registration import differences, shifted_in_tiles
from reelmend.core.temporal.neighbours import compensated, luma_at, neighbour
from reelmend.core.temporal.noise import noise_sigma

PRIORS: dict[int, list[list[list[int]]]] = {
    1: [[[-1, 1]], [[-1], [1]]],
    2: [[[1, -2, 1]], [[1], [-2], [1]], [[1, -1], [-1, 1]]],
    3: [[[-1, 3, -3, 1]], [[-1], [3], [-3], [1]], [[-1, 2, -1], [1, -2, 1]], [[-1, 1], [2, -2], [-1, 1]]],
}
"""The differences that each order penalises (section 2). Eq. 6 counts its mixed difference twice."""
BORDER = 3
"""Pixels: as far as a difference of the highest order reaches."""
SAME_LUMA = 5.0
"""In levels. Between frames closer than this, the result says little about which of them it came from."""
SETTLED = 1e-3
"""A sweep that lowers the cost by less than this, per pixel, is the last."""
SCALES = {"delta": 12.0, "delta_c": 3.5, "delta_p": 6.0}
"""In standard deviations of the noise. δc is the paper's, whose noise is near 3 levels. Its δ would flatten texture
that is sharper than its video, and with its δp the previous frame would count for more than the frame itself."""


def _weight(paper: float, title: str, help: str, symbol: str, high: float) -> Any:
    return setting(paper, title, help, symbol=symbol, low=0, high=high, paper=paper)


def _scale(paper: float, title: str, help: str, symbol: str, name: str) -> Any:
    help += f" Unset, it is {SCALES[name]:g} times the measured noise."
    return setting(None, title, help, symbol=symbol, unit="levels", low=0.5, high=255, paper=paper)


class GemanSettings(Settings):
    alpha: float = _weight(1, "Smoothness", "The weight of the spatial prior.", "α", 10)
    alpha_c: float = _weight(6, "This frame", "The weight of the frame itself.", "αc", 40)
    alpha_p: float = _weight(10, "Previous frame", "The weight of the frame before.", "αp", 40)
    delta: float | None = _scale(5, "Smoothness scale", "Steps well above this count as edges.", "δ", "delta")
    delta_c: float | None = _scale(10, "This frame's scale", "Further off, it no longer pulls.", "δc", "delta_c")
    delta_p: float | None = _scale(10, "Previous frame's scale", "Further off, it no longer pulls.", "δp", "delta_p")
    order: int = setting(
        2, "Order", "The prior favours flat (1), planar (2) or curved (3) patches.", low=1, high=3, paper=2
    )
    registration: Literal["motion", "tiles"] = setting(
        "motion",
        "Registration",
        "Follow the motion and drop the previous frame where it does not fit, or shift rigid tiles as the paper does.",
        advanced=True,
    )
    sweeps: int = setting(8, "Sweeps", "The most passes over the picture.", low=1, high=100, advanced=True)
    tile: int = setting(
        192,
        "Tile",
        "The side of the squares that share a shift.",
        unit="px",
        low=32,
        high=8192,
        advanced=True,
        paper=192,
    )
    search: int = search_range()


def geman(
    frame: Plane,
    previous: Plane | None = None,
    *,
    alpha: float = 1,
    alpha_c: float = 6,
    alpha_p: float = 10,
    delta: float = 5,
    delta_c: float = 10,
    delta_p: float = 10,
    order: int = 2,
    sweeps: int = 8,
    start: Plane | None = None,
    on_sweep: Callable[[float], None] | None = None,
) -> Plane:
    """Minimises eq. 8 by coordinate descent from `start`, or from `frame`, a (height, width) plane in levels.

    `previous` is the unprocessed frame before, already shifted; its term is dropped where it is NaN, or if it is
    None. `on_sweep` is told how far each sweep lowered the cost, per pixel.
    """
    # NaN all round drops the differences that reach past the picture.
    image = np.pad(np.asarray(frame if start is None else start, np.float32), BORDER, constant_values=np.nan)
    data = np.array([frame, np.full(frame.shape, np.nan) if previous is None else previous], np.float32)
    others, shares, terms = _terms(order, alpha, delta)
    terms = np.vstack([terms, np.array([[alpha_c, 1 / delta_c], [alpha_p, 1 / delta_p]], np.float32)])
    for _ in range(sweeps):
        colours = product(range(order + 1), repeat=2)
        fall = sum(descend(image, data, others, shares, terms, y, x, order + 1) for y, x in colours) / frame.size
        if on_sweep:
            on_sweep(fall)
        if fall < SETTLED:
            break
    return image[BORDER:-BORDER, BORDER:-BORDER].copy()


def _terms(order: int, alpha: float, delta: float) -> tuple[Array, Array, Array]:
    """Every difference that holds a given pixel, as −weight / (1 + steepness·|pixel − z|), where z zeroes it.

    Returns the offsets of its other pixels, their shares of z, and its weight and steepness.
    """
    others, shares, terms = [], [], []
    for stencil in map(np.array, PRIORS[order]):
        places = np.argwhere(stencil)
        for own in places:
            rest = places[(places != own).any(axis=1)]
            factor, spare = stencil[tuple(own)], 5 - len(rest)
            others.append(np.pad(rest - own, ((0, spare), (0, 0))))
            shares.append(np.pad(-stencil[tuple(rest.T)] / factor, (0, spare)))
            terms.append((alpha * (2 if stencil.shape == (2, 2) else 1), abs(factor) / delta))
    return np.array(others, np.int64), np.array(shares, np.float32), np.array(terms, np.float32)


@kernel
def descend(
    image: Plane, data: Array, others: Array, shares: Array, terms: Array, top: int, left: int, step: int
) -> float:
    """Moves each pixel of one colour to its best value, and returns the fall in cost.

    Between its cusps the prior is concave, so a minimum lies on a cusp or in the well of a data term. All of those
    are tried, and the best is polished by halving steps. Pixels of a colour share no term, so a row goes at once.
    """
    one, count, priors = np.float32(1), (data.shape[2] - left + step - 1) // step, len(others)
    centres, weights = np.empty((priors + 2, count), np.float32), np.empty((priors + 2, count), np.float32)
    best, trial = np.empty(count, np.float32), np.empty(count, np.float32)
    most, merit = np.empty(count, np.float32), np.empty(count, np.float32)
    fall = 0.0
    for y in range(top, data.shape[1], step):
        for t in range(priors + 2):
            centre, weight = centres[t], weights[t]
            for i in range(count):
                centre[i] = 0 if t < priors else data[t - priors, y, left + i * step]
            for k in range(others.shape[1] if t < priors else 0):
                share, row = shares[t, k], image[y + BORDER + others[t, k, 0], left + BORDER + others[t, k, 1] :]
                for i in range(count if share else 0):
                    centre[i] += share * row[i * step]
            for i in range(count):
                weight[i] = terms[t, 0]
                if centre[i] != centre[i]:
                    centre[i], weight[i] = data[0, y, left + i * step], 0
        for i in range(count):
            best[i], most[i] = image[y + BORDER, left + BORDER + i * step], -1
        for attempt in range(priors + 16):
            if attempt == 0 or attempt > priors + 3:
                nudge = np.float32(0 if attempt == 0 else (-1) ** attempt * 4 / 2 ** ((attempt - priors - 4) // 2))
                for i in range(count):
                    trial[i] = best[i] + nudge
            else:
                first, second = (attempt - 1, attempt - 1) if attempt <= priors + 2 else (priors, priors + 1)
                for i in range(count):
                    trial[i] = (centres[first, i] + centres[second, i]) * np.float32(0.5)
            for i in range(count):
                merit[i] = 0
            for t in range(priors + 2):
                centre, weight, steepness = centres[t], weights[t], terms[t, 1]
                for i in range(count):
                    u = abs(trial[i] - centre[i]) * steepness
                    merit[i] += weight[i] / (one + (u if t < priors else u * u))
            for i in range(count):
                better = merit[i] > most[i]
                best[i], most[i] = trial[i] if better else best[i], merit[i] if better else most[i]
            for i in range(count if attempt == 0 else 0):
                fall -= most[i]
        for i in range(count):
            image[y + BORDER, left + BORDER + i * step] = best[i]
            fall += most[i]
    return fall


def _coloured(clean: Plane, current: Colour, previous: Colour) -> Colour:
    """The filtered luma in colour: each pixel's hue moves towards the previous frame's as far as its luma did."""
    step = np.nan_to_num(previous - current)
    moved, apart = clean - luma_of(current), luma_of(step)
    share = (moved * apart / (apart * apart + np.float32(SAME_LUMA**2))).clip(0, 1)
    return np.asarray(current + share[..., None] * step + (moved - share * apart)[..., None])


def _previous(context: Context, frame: Plane, settings: GemanSettings) -> tuple[Colour | None, Plane, float]:
    """The frame before, registered and NaN where its term is dropped; where descent starts; and the noise's σ."""
    before, nearest = context.before(1), context.before(1) or context.after(1)
    if not nearest:
        return None, frame, noise_sigma(frame)
    other = neighbour(context, nearest[0])
    sigma = noise_sigma(frame, other.aligned)
    if not before:
        return None, frame, sigma
    colour = context.input(before[0]).colour(context.area)
    if settings.registration == "tiles":
        gain, offset = exposure_match(frame, luma_at(context, before[0]))
        return shifted_in_tiles(frame, colour * gain + offset, tile=settings.tile, search=settings.search), frame, sigma
    previous = compensated(colour * other.gain + other.offset, other.flow)
    misregistered, marks = differences(frame, other.aligned, sigma)
    previous[misregistered | ~other.in_view] = np.nan
    # From the frame itself, descent can only eat a hair from its ends.
    return previous, np.where(marks & other.in_view, other.aligned, frame), sigma


def denoise(context: Context, settings: GemanSettings) -> Denoised:
    frame = luma_at(context, context.index)
    previous, start, sigma = _previous(context, frame, settings)
    falls: list[float] = []

    def on_sweep(fall: float) -> None:
        falls.append(fall)
        context.progress.report("Filtering", len(falls), settings.sweeps)

    tuning = settings.model_dump(exclude={"registration", "tile", "search"})
    tuning |= {name: tuning[name] or scale * sigma for name, scale in SCALES.items()}
    clean = geman(frame, None if previous is None else luma_of(previous), **tuning, start=start, on_sweep=on_sweep)
    curves = {"Fall in cost per pixel": tuple(falls)}
    if previous is None or context.picture.channels == 1:
        return Denoised(clean[..., None], curves=curves)
    return Denoised(_coloured(clean, context.picture.colour(context.area), previous), curves=curves)


METHOD: Method[Denoiser] = Method(
    denoise, GemanSettings, "Geman 1992: keeps edges, and takes thin dirt and hairs away with the noise. Slow."
)

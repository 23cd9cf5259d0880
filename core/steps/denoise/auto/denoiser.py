"""The default denoiser: measure the grain, average along the motion, shrink what is left."""

import functools
import itertools
from collections.abc import Iterator

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.motion.field import MotionField, sample
from reelmend.core.steps.denoise.auto.grain import Grain, measure, pooled, yuv_matrix
from reelmend.core.steps.denoise.auto.shrink import STEP, shrink
from reelmend.core.steps.denoise.auto.stack import Stack, cells, padded, soft, spread
from reelmend.core.steps.denoise.denoised import Denoised, Denoiser

GRAIN_REACH = 3
"""Pictures each way whose grain is pooled, so that the filter's strength does not flutter."""
FAINTEST = 0.1
"""Grain below this many levels, or in chroma below this share of the luma's, is not worth the time."""
WIENER_NOISE = 0.8
"""The pilot is smoother than the truth, so the filter does better told of a little less grain than there is."""


class AutoDenoiseSettings(Settings):
    amount: float = setting(
        100, "Amount", "The strength, against the grain that was measured.", unit="%", low=0, high=300
    )
    luma: float = setting(
        100, "Luma", "Scales the amount for grain in brightness.", unit="%", low=0, high=200, advanced=True
    )
    chroma: float = setting(
        100, "Chroma", "Scales the amount for grain in colour.", unit="%", low=0, high=200, advanced=True
    )
    radius: int = setting(
        3,
        "Neighbours",
        "How far each way it averages. Fewer is quicker; 0 is spatial.",
        unit="pictures",
        low=0,
        high=3,
        advanced=True,
    )


def grain_of(context: Context) -> Grain:
    """The grain of the scan around this picture, within its shot."""
    reel, area = context.reel, context.area

    def between(earlier: int, later: int | None) -> Grain:
        other = None if later is None else (reel.picture(later), context.motion(later, earlier))
        return measure(reel.picture(earlier), area, other)

    pictures = *reversed(context.before(GRAIN_REACH)), context.copies.start, *context.after(GRAIN_REACH)
    pairs: list[tuple[int, int | None]] = list(itertools.pairwise(pictures)) or [(pictures[0], None)]
    return pooled(
        [reel.cache.get(("grain", pair, area, context.estimator), functools.partial(between, *pair)) for pair in pairs]
    )


def denoise(context: Context, settings: AutoDenoiseSettings) -> Denoised:
    amount = settings.amount / 100  # these scale the measured standard deviation of the grain
    luma, chroma = amount * settings.luma / 100, amount * settings.chroma / 100
    grain, area, picture = grain_of(context), context.area, context.picture
    in_colour = picture.channels == 3 and chroma > 0
    in_colour = in_colour and max(grain.deviation(1), grain.deviation(2)) > FAINTEST * max(1, grain.deviation(0))
    strengths = [luma if grain.deviation(0) > FAINTEST else 0, *([chroma] * 2 if in_colour else [])]
    if not any(strengths):
        return Denoised(picture.colour(area))
    to_yuv = yuv_matrix(picture)

    def planes_of(index: int) -> list[Plane]:
        other = context.input(index)
        return list(cv2.split(cv2.transform(other.colour(area), to_yuv))) if in_colour else [other.luma[area.slices]]

    planes = [padded(plane) for plane in planes_of(context.index)]
    stack = Stack(planes, grain)
    for index, motion in _neighbours(context, settings.radius):
        stack.add(planes_of(index), _per_cell(motion, area, planes[0]))

    for channel, strength in enumerate(strengths):
        context.progress.check()
        if strength:
            variance = grain.strength_at(stack.levels, channel) * np.float32(WIENER_NOISE * strength**2)
            planes[channel] = _cleaned(planes[channel], stack, channel, variance, grain.spectra[channel])
    planes = [plane[: area.height, : area.width] for plane in planes]
    colour = cv2.transform(cv2.merge(planes), np.linalg.inv(to_yuv)) if in_colour else planes[0][..., None]
    return Denoised(colour)


def _neighbours(context: Context, radius: int) -> Iterator[tuple[int, MotionField]]:
    """Each neighbour with the motion to it. Motion backwards is forward motion reversed, which halves the search."""
    chain: MotionField | None = None
    for later, earlier in itertools.pairwise((context.index, *context.before(radius))):
        back = _reversed(context.motion(later, earlier))
        chain = chain.then(back) if chain else back
        yield earlier, chain
    yield from ((later, context.motion(later)) for later in context.after(radius))


def _reversed(motion: MotionField) -> MotionField:
    back = -motion.vectors
    for _ in range(3):
        back = -sample(motion.vectors, back / np.float32(motion.cell), relative=True)
    return MotionField(back, motion.cell)


def _per_cell(motion: MotionField, area: Box, plane: Plane) -> Array:
    level = STEP.bit_length() - 1
    left, top = area.left >> level, area.top >> level
    return motion.dense(Box(left, top, left + (plane.shape[1] >> level), top + (plane.shape[0] >> level)), level) * STEP


def _cleaned(plane: Plane, stack: Stack, channel: int, variance: Plane, spectra: Array) -> Plane:
    """Filters the mean, and the picture's difference from it, which holds whatever only this picture shows.

    The two are the temporal bands of a three-dimensional transform along the motion. Each has a known share of the
    grain, so where the neighbours were not trusted this becomes a spatial filter at full strength.
    """
    mean, removed = stack.mean(channel), stack.removed
    steady = _at_every_scale(mean, variance * stack.remaining, spectra, zero_mean=False)
    if not removed.any():
        return steady
    steady += _at_every_scale(np.subtract(plane, mean, out=mean), variance * removed, spectra, zero_mean=True)
    return steady


def _at_every_scale(plane: Plane, variance: Plane, spectra: Array, *, zero_mean: bool) -> Plane:
    """Grain wider than a block is filtered on a halved picture, which then supplies the low frequencies."""
    fine = shrink(plane, variance, spectra[0], zero_mean=zero_mean)
    if len(spectra) == 1:
        return fine
    coarse = _at_every_scale(cells(plane, 2), cells(variance, 2), spectra[1:], zero_mean=zero_mean)
    coarse -= cells(fine, 2)
    fine += spread(soft(coarse, 1), fine)
    return fine


METHOD: Method[Denoiser] = Method(
    denoise, AutoDenoiseSettings, "Measures the grain by brightness and scale, then filters along the motion."
)

"""Dirt as a scanner's infrared matte shows it."""

from pathlib import Path
from typing import Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Colour, Plane
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import dilate, split
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.media.picture import Picture
from reelmend.core.media.tone import Tone
from reelmend.core.steps.dirt.blotch import Blotch, Detection, Detector

FAINTEST = 12
"""Levels. The automatic threshold goes no lower on a clean matte, where the dyes' ghost would pass it."""
ABOVE_NOISE = 9
"""Times the matte's median deviation: six standard deviations, which its noise does not reach."""


class MatteSettings(Settings):
    matte: Path | None = setting(
        None,
        "Matte",
        "A sequence or video of mattes, or one picture for every frame. Unset, the alpha channel is used.",
    )
    matte_polarity: Literal["auto", "dark", "bright"] = setting(
        "auto", "Dirt in the matte", "Whether the matte shows dirt dark or bright; auto takes the rarer."
    )
    matte_threshold: float | None = setting(
        None,
        "Matte threshold",
        "How far dirt stands out in the matte. Unset, it clears the matte's noise and ghost picture.",
        unit="levels",
        low=1,
        high=255,
    )


def detect(context: Context, settings: MatteSettings) -> Detection:
    area = context.area
    matte = _matte(context, settings.matte)[area.slices]
    # One picture for a whole reel shows the gate or the sensor, and so has no ghost of any frame.
    lasting = settings.matte is not None and len(context.reel.companion(settings.matte)) == 1 < len(context.reel)
    stain = _without_ghost(matte, np.zeros_like(matte)[..., None] if lasting else context.picture.colour(area))
    bright = settings.matte_polarity == "bright" or (settings.matte_polarity == "auto" and (stain**3).sum() > 0)
    stain = stain if bright else -stain
    threshold = settings.matte_threshold or max(FAINTEST, ABOVE_NOISE * float(np.median(np.abs(stain[::3, ::3]))))
    luma, blotches = context.picture.luma, []
    for region in split(dilate(stain > threshold / 2, 1), area):
        peak = float(stain[region.box.within(area)][region.mask].max())
        if peak > threshold:
            around = luma[region.box.grown(4).clipped(area).slices].mean()
            lighter = bool(luma[region.box.slices][region.mask].mean() > around)
            blotches.append(Blotch(region, peak / (peak + threshold), lighter, lasting=lasting))
    return Detection(tuple(blotches))


def _matte(context: Context, path: Path | None) -> Plane:
    frame, source = context.reel.picture(context.index).frame, context.reel.source
    if path is None:
        if frame.extra is None or not frame.layout.has_alpha:
            raise ReelmendError(f"{source.path} has no alpha channel to use as a matte; set dirt.matte to the mattes.")
        return Tone(0, frame.layout.peak).to_levels(frame.extra[..., 0])
    mattes = context.reel.companion(path)
    have, need = ((len(each), each.info.width, each.info.height) for each in (mattes, source))
    if have not in (need, (1, *need[1:])):
        sizes = [f"{frames} frames of {width}×{height}" for frames, width, height in (have, need)]
        raise ReelmendError(f"The matte {path} has {sizes[0]}, but the source has {sizes[1]}.")
    return Picture(mattes.read(min(context.index, len(mattes) - 1))).luma


def _without_ghost(matte: Plane, colour: Colour) -> Plane:
    """Infrared still shows the dyes faintly. Takes away the mix of the picture's colours that best explains it."""
    step = max(1, int(np.sqrt(matte.size / 20000)))
    levels = matte[::step, ::step].ravel()
    terms = np.c_[colour[::step, ::step].reshape(len(levels), -1), np.ones(len(levels))]
    error, mix = np.abs(levels - np.median(levels)), np.zeros(terms.shape[1])
    for _ in range(3):
        clean = error <= 3 * np.median(error) + 0.5
        mix = np.linalg.lstsq(terms[clean], levels[clean], rcond=1e-6)[0]
        error = np.abs(levels - terms @ mix)
    return cv2.GaussianBlur(matte - cv2.transform(colour, mix[None]).reshape(matte.shape), (3, 3), 0.6)


METHOD: Method[Detector] = Method(detect, MatteSettings, "A scanner's infrared matte, from alpha or a second sequence.")

"""The deflicker step: bring each picture to the exposure that its neighbours agree on."""

import itertools

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour
from reelmend.core.base.geometry import Region
from reelmend.core.base.settings import Chosen
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.media.picture import Patch, luma_of
from reelmend.core.steps.deflicker.measure import GRID, Change, change_between, thumbnail, usable_levels
from reelmend.core.steps.deflicker.settings import DeflickerSettings
from reelmend.core.temporal import trend

PROBE = 16
"""Gain and offset are smoothed as what they do to levels this far above and below the local mean."""
NEGLIGIBLE = 0.25
"""Flicker of fewer levels than this can be neither seen nor measured."""
BAND = 16
"""Rows corrected at a time, so that the maps stay in the processor's cache."""
_DEGREES = {"even": 0, "broad": 2, "local": 4, "fine": 6}
"""Of the polynomial that the gain may follow across the picture, for each pattern."""
LEAST_GAIN, MOST_GAIN = 0.25, 4
"""Two stops each way. A picture that seems to need more was mismeasured, or has nothing left to lift."""


def correction(context: Context, settings: DeflickerSettings) -> tuple[Array, Array]:
    """Maps of the gain and the offset that steady this picture, as (rows, columns, channels) over the area."""

    degree = _DEGREES[settings.pattern]
    limits = usable_levels(context.reel.survey.tone, context.reel.source.info.layout)

    def link(earlier: int, later: int) -> Change | None:
        change = context.reel.cache.get(
            ("exposure change", earlier, later, context.area, degree),
            lambda: change_between(_thumbnail(context, earlier), _thumbnail(context, later), degree, limits),
        )
        return change if change.ratio <= 1 + settings.largest / 100 else None

    means = _on_grid(_thumbnail(context, context.copies.start))
    probes = np.stack([means - PROBE, means + PROBE])
    before, after = trend.links_around(context, settings.smoothing, link)
    earlier = itertools.accumulate(before, lambda levels, by: (levels - by.offset) / by.gain, initial=probes)
    later = itertools.accumulate(after, lambda levels, by: levels * by.gain + by.offset, initial=probes)
    series = np.array([*reversed(list(earlier)), *list(later)[1:]])
    floor = NEGLIGIBLE * np.sqrt(probes.size)
    shifts = trend.correction(series.reshape(len(series), -1), len(before), settings.smoothing, floor)
    low, high = shifts.reshape(probes.shape) * (settings.amount / 100)
    gain = (1 + (high - low) / (2 * PROBE)).clip(LEAST_GAIN, MOST_GAIN)
    return gain.astype(np.float32), ((low + high) / 2 - (gain - 1) * means).astype(np.float32)


def brightness(context: Context, settings: DeflickerSettings) -> tuple[float, float]:
    """The mean luma of the picture area, in levels, before and after this step."""
    colour = _thumbnail(context, context.copies.start).astype(np.float32)
    before = float(luma_of(colour).mean())
    if settings.enabled:
        _correct(colour, *correction(context, settings))
    return before, float(luma_of(colour).mean())


def run(context: Context, chosen: Chosen) -> Outcome:
    gain, offset = correction(context, chosen.settings)
    means = _on_grid(_thumbnail(context, context.copies.start))
    if (np.abs((gain - 1) * means + offset) + PROBE * np.abs(gain - 1)).max() < NEGLIGIBLE:
        return Outcome()
    colour = context.picture.colour(context.area)
    _correct(colour, gain, offset)
    return context.apply([Patch(Region.filling(context.area), colour)], shielded=False)


def _thumbnail(context: Context, index: int) -> Colour:
    reel, area = context.reel, context.area
    return reel.cache.get(("exposure", index, area), lambda: thumbnail(reel.picture(index), area))


def _on_grid(colour: Colour) -> Array:
    return np.atleast_3d(cv2.resize(colour.astype(np.float32), GRID, interpolation=cv2.INTER_AREA))


def _correct(colour: Colour, gain: Array, offset: Array) -> None:
    """Applies the maps in place, a band of rows at a time so that they never exist at full size."""
    height, width = colour.shape[:2]
    gains, offsets = (cv2.resize(part, (width, GRID[1])).reshape(GRID[1], -1) for part in (gain, offset))
    shares = cv2.resize(np.eye(GRID[1], dtype=np.float32), (GRID[1], height))
    for top in range(0, height, BAND):
        rows, band = colour[top : top + BAND], shares[top : top + BAND]
        used = np.flatnonzero(band.any(axis=0))
        rows *= (band[:, used] @ gains[used]).reshape(rows.shape)
        rows += (band[:, used] @ offsets[used]).reshape(rows.shape)


DEFLICKER = Step(name="deflicker", title="Deflicker", settings=DeflickerSettings, run=run, reach=1)

"""A whole correction: curves for each channel, then saturation, then a LUT. It is a function of colour alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.base.settings import colour_levels
from reelmend.core.steps.colour.cube import Cube
from reelmend.core.steps.colour.evidence import density_of
from reelmend.core.steps.colour.settings import CHANNELS, ColourSettings
from reelmend.core.steps.colour.shown import Scale

Curves = Callable[[Array], Array]
"""From shown colours, (..., 3), to others. Each channel depends on itself alone."""

_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)
_LEAST_SPAN = 0.1
"""As shown, between black and white. Two picks closer than this are a slip, and must not blow the picture up."""
_QUANTILES = np.linspace(0.04, 0.96, 12)
_MOST_MATCH = 2.5
"""Times the contrast. Pictures that differ by more are of unlike things."""
_UNIT = np.array([[0] * 3, [1] * 3], np.float32)


@dataclass(frozen=True, eq=False)
class Grade:
    scale: Scale
    curves: tuple[Curves, ...] = ()
    saturation: float = 1.0
    cube: Cube | None = None

    @property
    def is_none(self) -> bool:
        return not self.curves and self.saturation == 1 and self.cube is None

    def table(self, entries: int) -> Array:
        """The curves, at evenly spaced values from 0 to 1."""
        return self._curved(np.linspace(0, 1, entries)[:, None].repeat(3, axis=1))

    def apply(self, values: Array, table: Array | None = None) -> Array:
        """float32 (n, 3) of a scan's values, which it may overwrite. With a `table`, they are clipped to it."""
        if table is not None:
            _through_curves(values, table, _UNIT)
        elif self.curves:
            values = self._curved(values)
        if self.saturation != 1:
            _saturate(values, np.float32(self.saturation), _LUMA)
        if self.cube and (shaper := self.cube.curves):
            _through_curves(values, shaper.values, shaper.domain)
        if self.cube and (lattice := self.cube.lattice):
            _through_lattice(values, lattice.values, lattice.domain)
        return values

    def lattice(self, side: int) -> Array:
        """As a .cube file orders it."""
        blue, green, red = np.meshgrid(*[np.linspace(0, 1, side, dtype=np.float32)] * 3, indexing="ij")
        return self.apply(np.stack([red, green, blue], axis=-1).reshape(-1, 3)).reshape(side, side, side, 3)

    def _curved(self, values: Array) -> Array:
        curved = self.scale.to_values(through(self.curves, self.scale.to_shown(values)))
        return np.ascontiguousarray(np.nan_to_num(curved), np.float32)


def through(curves: Sequence[Curves], shown: Array) -> Array:
    for each in curves:
        shown = each(shown)
    return shown


def by_points(settings: ColourSettings, earlier: Sequence[Curves]) -> list[Curves]:
    """Takes the picked colours, as the earlier curves leave them, to black, white and grey."""
    black, white, neutral = (
        None if text is None else through(earlier, np.array(colour_levels(text)) / 255)
        for text in (settings.black, settings.white, settings.neutral)
    )
    curves: list[Curves] = []
    if black is not None or white is not None:
        low = np.zeros(3) if black is None else black
        span = np.maximum((1 if white is None else white) - low, _LEAST_SPAN)
        curves.append(lambda shown: (shown - low) / span)
    if neutral is not None:
        colour = through(curves, neutral).clip(0.02, None if white is None else 0.98)
        grey = float(colour @ _LUMA)
        # A gain would move a picked white; a power leaves it, and black, where they are.
        power = np.clip(np.log(grey) / np.log(colour), 1 / 3, 3) if white is not None else None
        curves.append(lambda shown: shown * (grey / colour) if power is None else shown.clip(0) ** power)
    return curves


def matching(own: Array, reference: Array) -> Curves:
    """The gain and offset in density that give one set of colours, (n, 3), the spread of another."""
    ours, theirs = (density_of(np.quantile(each, _QUANTILES, axis=0)) for each in (own, reference))
    # Errors in the shadows hardly show, though in density they are the largest.
    weights = np.exp(-(ours + theirs))
    mine, wanted = (np.average(each, axis=0, weights=weights) for each in (ours, theirs))
    spreads = [
        np.average((each - mean) ** 2, axis=0, weights=weights) for each, mean in ((ours, mine), (theirs, wanted))
    ]
    power = np.sqrt((spreads[1] + 1e-4) / (spreads[0] + 1e-4)).clip(1 / _MOST_MATCH, _MOST_MATCH)
    return lambda shown: shown.clip(0) ** power * np.exp(power * mine - wanted)


def weakened(curves: Sequence[Curves], share: float) -> Curves:
    return lambda shown: shown + share * (through(curves, shown) - shown)


def by_hand(settings: ColourSettings) -> list[Curves]:
    own = {
        name: np.array([getattr(settings, f"{name}_{each}") for each in CHANNELS]) for name in ("lift", "gamma", "gain")
    }
    lift, gamma, gain = (settings.lift + own["lift"]) / 100, settings.gamma * own["gamma"], settings.gain * own["gain"]
    if not lift.any() and (gamma == 1).all() and (gain == 1).all():
        return []
    return [lambda shown: (lift + (gain - lift) * shown).clip(0) ** (1 / gamma)]


@kernel
def _through_curves(values: Array, table: Array, domain: Array) -> None:
    last = np.float32(len(table) - 1)
    for channel in range(3):
        low, scale = domain[0, channel], last / (domain[1, channel] - domain[0, channel])
        for pixel in range(len(values)):
            place = min(max((values[pixel, channel] - low) * scale, np.float32(0)), last)
            entry = min(int(place), len(table) - 2)
            below = table[entry, channel]
            values[pixel, channel] = below + (place - np.float32(entry)) * (table[entry + 1, channel] - below)


@kernel
def _saturate(values: Array, saturation: np.float32, weights: Array) -> None:
    for pixel in range(len(values)):
        luma = weights[0] * values[pixel, 0] + weights[1] * values[pixel, 1] + weights[2] * values[pixel, 2]
        for channel in range(3):
            values[pixel, channel] = luma + saturation * (values[pixel, channel] - luma)


@kernel
def _through_lattice(values: Array, lattice: Array, domain: Array) -> None:
    """Tetrahedral, so that greys depend on the lattice's greys alone."""
    side, flat, zero = len(lattice), lattice.reshape(-1, 3), np.float32(0)
    last = np.float32(side - 1)
    scale = last / (domain[1] - domain[0])
    for pixel in range(len(values)):
        red = min(max((values[pixel, 0] - domain[0, 0]) * scale[0], zero), last)
        green = min(max((values[pixel, 1] - domain[0, 1]) * scale[1], zero), last)
        blue = min(max((values[pixel, 2] - domain[0, 2]) * scale[2], zero), last)
        r, g, b = min(int(red), side - 2), min(int(green), side - 2), min(int(blue), side - 2)
        one, two, three = (red - np.float32(r), 1), (green - np.float32(g), side), (blue - np.float32(b), side * side)
        if one[0] < two[0]:
            one, two = two, one
        if two[0] < three[0]:
            two, three = three, two
        if one[0] < two[0]:
            one, two = two, one
        first = (b * side + g) * side + r
        second = first + one[1]
        third = second + two[1]
        for channel in range(3):
            values[pixel, channel] = (
                flat[first, channel]
                + one[0] * (flat[second, channel] - flat[first, channel])
                + two[0] * (flat[third, channel] - flat[second, channel])
                + three[0] * (flat[third + three[1], channel] - flat[third, channel])
            )

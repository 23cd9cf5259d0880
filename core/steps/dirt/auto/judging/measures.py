"""Sums up the proposals of each spot: what the settings are held against, and the judge's first clues."""

import numpy as np

from reelmend.core.base.arrays import Array, Whole, inner_kernel, kernel
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, SMOOTHED, SUPPLE, Stack
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE, ERROR, PIXEL_ODDS, SHARE
from reelmend.core.steps.dirt.auto.finding.spots import Spots

Measures = dict[str, Array]
VISIBLE = 12
"""In levels: a change of this size shows on a screen."""
_WHOLE = "peak", "slope", "best odds", "shown"
"""The greatest change in levels, its steepest step to a pixel beside it, the best log odds, and the pixels that
visibly change."""
_MEANS = (
    *("odds", "doubted", "change", "lift", "red", "green", "blue", "hue", "tint", "level", "error", "unrest"),
    *("own share", "smoothed share", "supple share"),
    *("firm least", "firm most", "supple least", "supple most", "supple off"),
)
"""Weighted by the change. The last five are how far the nearest two neighbours are from the repair, and how far the
nearer supple one is from the picture as scanned."""


def measures_of(spots: Spots, stack: Stack) -> Measures:
    found = np.zeros((len(spots), len(_WHOLE) + len(_MEANS)), np.float32)
    changes = np.zeros((stack.box.height + 2, stack.box.width + 2), np.uint8)
    _measure(found, spots.starts, spots.proposals.places, spots.proposals.rows, stack.layers, stack.unrest, changes)
    return dict(zip((*_WHOLE, *_MEANS), found.T.copy(), strict=True))


@inner_kernel
def _off(layers: Array, layer: int, y: Whole, x: Whole, level: float) -> float:
    return abs(float(layers[layer, y, x, 1]) - level) if layers[layer, y, x, 3] == SEEN else 0.0


@kernel
def _measure(
    found: Array, starts: Array, places: Array, rows: Array, layers: Array, unrest: Array, changes: Array
) -> None:
    for p in range(len(rows)):
        change = max(abs(rows[p, CHANGE]), abs(rows[p, CHANGE + 1]), abs(rows[p, CHANGE + 2]))
        changes[np.uint64(places[p, 1] + 1), np.uint64(places[p, 0] + 1)] = min(change + 0.5, 255.0)
    for spot in range(len(found)):
        total, found[spot, 2] = 0.0, -np.inf
        for p in range(np.uint64(starts[spot]), np.uint64(starts[spot + 1])):
            x, y, one, two = np.uint64(places[p, 0]), np.uint64(places[p, 1]), np.uint64(1), np.uint64(2)
            change, odds = float(changes[y + one, x + one]), np.float64(rows[p, PIXEL_ODDS])
            beside = min(changes[y, x + one], changes[y + two, x + one], changes[y + one, x], changes[y + one, x + two])
            found[spot, 0], found[spot, 1] = max(found[spot, 0], change), max(found[spot, 1], change - beside)
            found[spot, 2] = max(found[spot, 2], odds)
            found[spot, 3] += min(max(change / VISIBLE - 0.5, 0.0), 1.0)
            red, green, blue = (
                np.float64(rows[p, CHANGE]),
                np.float64(rows[p, CHANGE + 1]),
                np.float64(rows[p, CHANGE + 2]),
            )
            level = float(layers[OWN, y, x, 1])
            # The tint is how far the colour is from any that black or white dirt could make of the mended one.
            u, v = layers[OWN, y, x, 0] - level, layers[OWN, y, x, 2] - level
            ground_u, ground_v = u + red - green, v + blue - green
            kept = min(max((u * ground_u + v * ground_v) / (ground_u**2 + ground_v**2 + 1), 0.0), 1.0)
            a, b = _off(layers, 1, y, x, level + green), _off(layers, 2, y, x, level + green)
            c, d = _off(layers, SUPPLE, y, x, level + green), _off(layers, SUPPLE + 1, y, x, level + green)
            values = (
                max(odds, -4.0),
                1.0 if odds < 0 else 0.0,
                change,
                -(red + 2 * green + blue) / 4,
                red,
                green,
                blue,
                abs(red - blue),
                abs(u - kept * ground_u) + abs(v - kept * ground_v),
                level,
                np.float64(rows[p, ERROR]),
                float(unrest[y, x]),
                np.float64(rows[p, SHARE + OWN]),
                np.float64(rows[p, SHARE + SMOOTHED]),
                np.float64(rows[p, SHARE + SUPPLE] + rows[p, SHARE + SUPPLE + 1]),
                min(a, b),
                max(a, b),
                min(c, d),
                max(c, d),
                min(_off(layers, SUPPLE, y, x, level), _off(layers, SUPPLE + 1, y, x, level)),
            )
            total += change + 1
            for k in range(len(values)):
                found[spot, 4 + k] += (change + 1) * values[k]
        for k in range(4, found.shape[1]):
            found[spot, k] /= total

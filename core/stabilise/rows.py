"""The compiled pass of a resampling that turns or enlarges."""

import numpy as np

from reelmend.core.arrays import Array, kernel


@kernel
def along_rows(plane: Array, count: int, step: float, lean: float, start: float, weights: Array) -> Array:
    """Filters `count` values from each row y, the first of eight taps lying at `start + lean * y + step * i`.

    `weights` is (256, 8): the taps for each fraction of a pixel.
    """
    moved, places = np.empty((plane.shape[0], count), np.float32), np.empty(count, np.uint64)
    source, taps = plane.ravel(), weights.ravel()
    last, eight, phases = (plane.shape[1] - 8) * 256, np.uint64(8), np.uint64(256)
    for y in range(plane.shape[0]):
        first, row = (start + lean * y) * 256 + 0.5, np.uint64(y * plane.shape[1])
        for i in range(count):
            places[i] = min(max(int(first + step * 256 * i), 0), last)
        for i in range(count):
            s, w = source[row + places[i] // phases :], taps[places[i] % phases * eight :]
            low = (s[0] * w[0] + s[1] * w[1]) + (s[2] * w[2] + s[3] * w[3])
            moved[y, i] = low + (s[4] * w[4] + s[5] * w[5]) + (s[6] * w[6] + s[7] * w[7])
    return moved

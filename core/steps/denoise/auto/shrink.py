"""Two-pass shrinkage of a plane's overlapped 8×8 cosine transforms: a hard threshold, then a Wiener filter."""

import numpy as np

from reelmend.core.base.arrays import Array, Plane, kernel

SIDE = 8
"""Pixels of a block. Coarser grain is reached by halving the picture instead of by larger blocks."""
STEP = 4
"""Blocks start every this many pixels each way, and noise is described per square of this side."""
THRESHOLD = 2.7
"""In standard deviations."""

_PLACES = np.arange(SIDE)
COSINES = (
    np.cos(np.pi * _PLACES[:, None] * (_PLACES + 0.5) / SIDE) * np.sqrt((2 - (_PLACES[:, None] == 0)) / SIDE)
).astype(np.float32)
"""The orthonormal transform, a frequency to a row."""
_WINDOW = np.kaiser(SIDE, 2).astype(np.float32)
"""Tapers each block a little, so that the joins between them do not show."""
_SYNTHESIS = np.ascontiguousarray(COSINES.T * _WINDOW[:, None])


def shrink(plane: Plane, strength: Plane, spectrum: Array, *, zero_mean: bool) -> Plane:
    """The plane without noise whose variance is `strength[y // STEP, x // STEP] * spectrum[v, u]`.

    The means of the blocks are filtered too if the plane is a difference, as `zero_mean` says.
    """
    height, width = plane.shape
    blocks = -(-width // SIDE) + 2
    padded = np.pad(plane, ((SIDE, SIDE + -height % SIDE), (SIDE, blocks * SIDE - width)), "symmetric")
    # Columns are dealt out by their place in a block, so that every loop of the kernel runs along memory.
    dealt = np.ascontiguousarray(padded.reshape(-1, blocks + 1, SIDE).transpose(0, 2, 1)).reshape(len(padded), -1)
    variances = np.maximum(spectrum, 1e-6).astype(np.float32)
    if not zero_mean:
        variances[0, 0] = 1e-6
    strength = np.maximum(strength, 1e-3, dtype=np.float32)
    pilot = _filter(dealt, dealt, strength, variances, COSINES, _SYNTHESIS, _WINDOW, THRESHOLD**2, 0)
    clean = _filter(dealt, pilot, strength, variances, COSINES, _SYNTHESIS, _WINDOW, 0.0, 2)
    gathered = clean[SIDE : SIDE + height].reshape(height, SIDE, -1).transpose(0, 2, 1).reshape(height, -1)
    return gathered[:, SIDE : SIDE + width]


@kernel
def _mix(target: Array, at: int, source: Array, starts: Array, weights: Array, row: int, count: int, add: bool) -> None:
    """Writes or adds to `target[at:]` the weighted sum of the eight runs of `source` that begin at `starts`."""
    w0, w1, w2, w3 = weights[row, 0], weights[row, 1], weights[row, 2], weights[row, 3]
    w4, w5, w6, w7 = weights[row, 4], weights[row, 5], weights[row, 6], weights[row, 7]
    s0, s1, s2, s3 = starts[0], starts[1], starts[2], starts[3]
    s4, s5, s6, s7 = starts[4], starts[5], starts[6], starts[7]
    first = np.uint64(at)
    for i in range(np.uint64(count)):
        low = (w0 * source[s0 + i] + w1 * source[s1 + i]) + (w2 * source[s2 + i] + w3 * source[s3 + i])
        high = (w4 * source[s4 + i] + w5 * source[s5 + i]) + (w6 * source[s6 + i] + w7 * source[s7 + i])
        target[first + i] = low + high + (target[first + i] if add else np.float32(0))


@kernel
def _filter(
    noisy: Array,
    pilot: Array,
    strength: Array,
    variances: Array,
    cosines: Array,
    synthesis: Array,
    window: Array,
    threshold: float,
    stagger: int,
) -> Array:
    """One pass over dealt planes: by `threshold` if there is one, or else by the pilot's Wiener gains."""
    height, length = noisy.shape
    run = length // SIDE
    count, lanes = run - 1, np.uint64(run - 1)
    noisy_flat, pilot_flat = noisy.ravel(), pilot.ravel()
    total, weight = np.zeros(noisy.size, np.float32), np.zeros(noisy.size, np.float32)
    columns, pilot_columns = np.zeros(SIDE * length, np.float32), np.zeros(SIDE * length, np.float32)
    spectra, filtered = np.zeros(SIDE * length, np.float32), np.zeros(SIDE * length, np.float32)
    energy, noise, trust = np.zeros(run, np.float32), np.zeros(run, np.float32), np.zeros(run, np.float32)
    row_weight, starts, offsets = np.zeros(length, np.float32), np.zeros(SIDE, np.uint64), np.zeros(SIDE, np.uint64)
    limit, hard = np.float32(threshold), threshold > 0

    for top in range(stagger, height - SIDE + 1, STEP):
        for n in range(SIDE):
            starts[n] = (top + n) * length
        for v in range(SIDE):
            _mix(columns, v * length, noisy_flat, starts, cosines, v, length, False)
            if not hard:
                _mix(pilot_columns, v * length, pilot_flat, starts, cosines, v, length, False)
        filtered[:] = 0
        row_weight[:] = 0
        cell_row = min(max((top - SIDE // 2) // STEP, 0), strength.shape[0] - 1)
        for left in range((top // STEP * 2 + stagger // 2) % STEP, SIDE, STEP):
            for n in range(SIDE):
                offsets[n] = (left + n) % SIDE * run + (left + n) // SIDE
            for j in range(count):
                cell = (j * SIDE + left - SIDE // 2) // STEP
                noise[j], trust[j] = strength[cell_row, min(max(cell, 0), strength.shape[1] - 1)], 1
            for v in range(SIDE):
                for n in range(SIDE):
                    starts[n] = offsets[n] + np.uint64(v * length)
                for u in range(SIDE):
                    at, variance = np.uint64(v * length + u * run), variances[v, u]
                    _mix(spectra, v * length + u * run, columns, starts, cosines, u, count, False)
                    if hard:
                        for i in range(lanes):
                            gain = np.float32(spectra[at + i] * spectra[at + i] > limit * variance * noise[i])
                            spectra[at + i] *= gain
                            trust[i] += gain
                    else:
                        _mix(energy, u - u, pilot_columns, starts, cosines, u, count, False)
                        for i in range(lanes):
                            gain = energy[i] * energy[i] / (energy[i] * energy[i] + variance * noise[i])
                            spectra[at + i] *= gain
                            trust[i] += gain * gain
            # A block that kept little has let little noise through, and counts for more.
            for i in range(lanes):
                trust[i] = np.float32(1) / trust[i]
            for v in range(SIDE):
                for u in range(SIDE):
                    starts[u] = v * length + u * run
                    for i in range(lanes):
                        spectra[np.uint64(v * length + u * run) + i] *= trust[i]
                for n in range(SIDE):
                    _mix(filtered, v * length + np.int64(offsets[n]), spectra, starts, synthesis, n, count, True)
            for n in range(SIDE):
                at, share = offsets[n], window[n]
                for i in range(lanes):
                    row_weight[at + i] += share * trust[i]
        for v in range(SIDE):
            starts[v] = v * length
        for n in range(SIDE):
            _mix(total, (top + n) * length, filtered, starts, synthesis, n, length, True)
            at, share = np.uint64((top + n) * length), window[n]
            for i in range(np.uint64(length)):
                weight[at + i] += share * row_weight[i]
    for k in range(total.size):
        total[k] /= weight[k] + np.float32(1e-12)
    return total.reshape(noisy.shape)

"""Smooth continuation of an image into its missing pixels, by a pyramid of weighted means."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane, kernel
from reelmend.core.media.picture import read_between

_ENOUGH = np.float32(0.25)
"""The share of known pixels that a mean needs, to do without the level above."""


def points_at(places: Array, width: int) -> Array:
    """Flat indexes as float32 (x, y)."""
    return np.column_stack(np.divmod(places, width)[::-1]).astype(np.float32)


class Gaps:
    """One mask of missing pixels, ready to fill any number of images."""

    def __init__(self, missing: Mask) -> None:
        self.places = np.flatnonzero(missing)
        self._weights = [cv2.pyrDown((~missing).astype(np.float32))]
        while self._weights[-1].min() < _ENOUGH and self._weights[-1].size > 1:
            self._weights.append(cv2.pyrDown(self._weights[-1]))
        halving = np.divide(self._weights[0].shape, missing.shape)[::-1].astype(np.float32)
        self._points = (points_at(self.places, missing.shape[1]) + np.float32(0.5)) * halving - np.float32(0.5)

    def fill(self, image: Array) -> Array:
        """Fills a contiguous float32 image in place, and returns it."""
        if len(self.places):
            pixels = image.reshape(image.shape[0] * image.shape[1], -1)
            pixels[self.places] = 0
            pixels[self.places] = read_between(self._means(image, 0), self._points)
        return image

    def _means(self, finer: Array, level: int) -> Array:
        weight = self._weights[level]
        total = cv2.pyrDown(finer).reshape(*weight.shape, -1)
        if level == len(self._weights) - 1:
            return np.asarray(total / np.maximum(weight, np.float32(1e-12))[..., None])
        guess = cv2.resize(self._means(total, level + 1), weight.shape[::-1]).reshape(total.shape)
        _correct(guess, total, weight)
        return guess


@kernel
def _correct(guess: Array, total: Array, weight: Plane) -> None:
    """Moves the coarser level's guess to this level's mean, as far as there are known pixels to tell."""
    for channel in range(guess.shape[2]):
        for y in range(guess.shape[0]):
            for x in range(guess.shape[1]):
                known = weight[y, x]
                guess[y, x, channel] += (total[y, x, channel] - known * guess[y, x, channel]) / max(known, _ENOUGH)

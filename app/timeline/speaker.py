"""Feeds sound to the computer's default device, from wherever it is told to be."""

import logging
import threading
from collections.abc import Generator
from typing import Any

import numpy as np

from reelmend.core.base.arrays import Array

PERIOD_MILLISECONDS, PERIODS = 20, 3
"""The device holds this much, which is how long a sample takes to be heard."""


class Speaker:
    """The device's own thread calls `pull`. Without a device nothing does, and all is silent."""

    def __init__(self, rate: int, channels: int) -> None:
        self.rate, self.channels = rate, channels
        self.delay = rate * PERIOD_MILLISECONDS * (PERIODS - 1) // 1000
        self.blocks: dict[int, Array] = {}
        """int16 samples, by the place of the first. Replace the whole dict to change it."""
        self.place: int | None = None
        """The next sample to hand over; None while silent."""
        self._device: Any = None
        self._placing, self._switching = threading.Lock(), threading.Lock()

    def move_to(self, place: int | None) -> None:
        with self._placing:
            self.place = place

    def pull(self, count: int) -> Array:
        samples = np.zeros((count, self.channels), np.int16)
        with self._placing:
            if (start := self.place) is None:
                return samples
            self.place = start + count
        for first, block in self.blocks.items():
            if (low := max(start, first)) < (high := min(start + count, first + len(block))):
                samples[low - start : high - start] = block[low - first : high - first]
        return samples

    def switch(self, on: bool) -> None:
        """It may take a while, so it is not for the GUI thread."""
        with self._switching:
            if on and self._device is None:
                self._device = self._opened()
            elif not on and self._device is not None:
                self._device.close()
                self._device = None

    def _opened(self) -> Any:
        import miniaudio

        feed = self._feed()
        next(feed)
        try:
            device = miniaudio.PlaybackDevice(
                nchannels=self.channels,
                sample_rate=self.rate,
                buffersize_msec=PERIOD_MILLISECONDS,
                callback_periods=PERIODS,
                app_name="Reelmend",
            )
            device.start(feed)
        except miniaudio.MiniaudioError as error:
            logging.getLogger(__name__).info("Playback is silent: %s", error)
            return None
        return device

    def _feed(self) -> Generator[bytes, int, None]:
        count = yield b""
        while True:
            count = yield self.pull(count).tobytes()

"""A cache bounded in bytes, in which equal requests in flight are computed once."""

import dataclasses
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

T = TypeVar("T")

SMALL_ITEM = 256 * 1024
"""Bytes. Measurements are smaller than this, and frames larger."""
SMALL_BUDGET = 48 * 1024 * 1024
"""Bytes for all the small items, which cost far more to measure again than to keep."""
OVERHEAD = 200
"""Bytes: roughly what Python spends on an object and its key, so that tiny items are not free."""


def size_of(value: object) -> int:
    """Roughly the bytes a value keeps alive."""
    if value is None or isinstance(value, int | float | str):
        return 32
    if isinstance(nbytes := getattr(value, "nbytes", None), int):
        return OVERHEAD + nbytes
    if dataclasses.is_dataclass(value):
        return OVERHEAD + sum(size_of(getattr(value, field.name)) for field in dataclasses.fields(value))
    if isinstance(value, dict):
        return OVERHEAD + sum(map(size_of, value.values()))
    if isinstance(value, list | tuple):
        return 64 + sum(map(size_of, value))
    return 32


class _Shelf:
    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.used = 0
        self.items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def put(self, key: Hashable, value: object, size: int) -> None:
        self.items[key] = value, size
        self.used += size
        while self.used > self.budget and len(self.items) > 1:
            self.used -= self.items.popitem(last=False)[1][1]


class Cache:
    """Drops what was used longest ago. Small measurements have a budget of their own, so frames never evict them."""

    def __init__(self, budget: int) -> None:
        self._small, self._large = _Shelf(SMALL_BUDGET), _Shelf(budget)
        self._lock = threading.Lock()
        self._in_flight: dict[Hashable, threading.Event] = {}

    @property
    def used(self) -> int:
        return self._small.used + self._large.used

    @property
    def budget(self) -> int:
        return self._large.budget

    def reserve(self, budget: int) -> None:
        """Raises the budget to at least this many bytes."""
        self._large.budget = max(self._large.budget, budget)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._small.items or key in self._large.items

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        while True:
            with self._lock:
                for shelf in self._small, self._large:
                    if key in shelf.items:
                        shelf.items.move_to_end(key)
                        return cast(T, shelf.items[key][0])
                other = self._in_flight.get(key)
                if other is None:
                    self._in_flight[key] = threading.Event()
                    break
            # If the other thread fails or is cancelled, the next round computes the value here.
            other.wait()
        try:
            value = compute()
            size = OVERHEAD + size_of(value)
            with self._lock:
                (self._small if size <= SMALL_ITEM else self._large).put(key, value, size)
            return value
        finally:
            with self._lock:
                self._in_flight.pop(key).set()


class Compartment(Cache):
    """Keeps its keys apart from all others in a cache whose room it shares."""

    def __init__(self, whole: Cache, name: Hashable) -> None:
        self._whole, self._name = whole, name

    def __contains__(self, key: Hashable) -> bool:
        return (self._name, key) in self._whole

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        return self._whole.get((self._name, key), compute)

    def reserve(self, budget: int) -> None:
        self._whole.reserve(budget)

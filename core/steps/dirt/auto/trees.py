"""Boosted decision trees, stored as plain arrays, that turn evidence into the odds of dirt."""

import functools
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Literal

import numpy as np

from reelmend.core.base.arrays import Array, kernel

PLAINLY_PICTURE = -2.9
"""Log odds at first look under which a candidate is dropped."""
ABSENT = -1000.0
"""Stands for evidence that could not be measured."""


def as_rows(evidence: Mapping[str, Array], names: Sequence[str]) -> Array:
    rows = np.full((len(next(iter(evidence.values()))), len(names)), ABSENT, np.float32)
    for column, name in enumerate(names):
        if name in evidence:
            rows[:, column] = evidence[name]
    return rows


def log_odds(evidence: Mapping[str, Array], look: Literal["first", "second"]) -> Array:
    trees = _trees(look)
    rows = as_rows(evidence, trees["names"].tolist())
    return _summed(rows, trees["roots"], trees["columns"], trees["values"], trees["children"])


@functools.cache
def _trees(look: str) -> dict[str, Array]:
    with (resources.files("reelmend.resources") / f"dirt-{look}-look.npz").open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


@kernel
def _summed(rows: Array, roots: Array, columns: Array, values: Array, children: Array) -> Array:
    """A node with a negative column is a leaf and holds its value. Any other compares that column with its value,
    and goes on to `children[node]` if it is no greater, else to the node after that one."""
    sums = np.zeros(len(rows))
    for root in roots:
        for row in range(len(rows)):
            node = root
            while columns[node] >= 0:
                node = children[node] + (rows[row, columns[node]] > values[node])
            sums[row] += values[node]
    return sums

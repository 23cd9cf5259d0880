"""A small convolutional network, stored as plain arrays, that judges a candidate by its views and outlines it."""

import functools
from collections.abc import Mapping, Sequence
from importlib import resources

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.dirt.auto.trees import ABSENT, as_rows
from reelmend.core.steps.dirt.auto.views import SIDE, Views


def facts_of(evidence: Mapping[str, Array], names: Sequence[str]) -> Array:
    """The evidence on a gentler scale; NaN where it could not be measured."""
    rows = as_rows(evidence, names)
    return np.where(rows == ABSENT, np.float32(np.nan), np.arcsinh(2 * rows))


def standardised(facts: Array, means: Array, spreads: Array) -> Array:
    return np.asarray(np.nan_to_num((facts - means) / spreads).clip(-4, 4))


def judge(evidence: Mapping[str, Array], views: Views) -> tuple[Array, Array]:
    """The log odds that each spot is dirt and, supposing it is, that each sample of its close view is damaged.

    `scripts/dirt_model/fit_network.py` trains the same layers.
    """
    model, count = _model(), len(views.close)
    facts = standardised(facts_of(evidence, model["names"].tolist()), model["means"], model["spreads"])
    facts = _layer("facts", facts.reshape(count, 1, 1, -1))
    detail, shapes, close = _branch("close", views.close, facts)
    wide = _branch("wide", views.wide, facts)[2]
    joint = _layer("joint", np.concatenate([close, wide, facts], axis=3))
    coarse = _unfolded(_layer("up", shapes, hint=_layer("up_hint", joint, linear=True)))
    fused = np.maximum(coarse + _layer("skip", detail, linear=True), 0)
    outline = _unfolded(_layer("outline", fused, linear=True)[..., :4]).reshape(count, SIDE, SIDE)
    return _layer("verdict", joint, linear=True)[:, 0, 0, 0], outline


def _branch(name: str, view: Array, facts: Array) -> tuple[Array, Array, Array]:
    """Features at a half and a quarter of the view's side, and those at an eighth in one row."""
    half = _layer(f"{name}_half", view, stride=2, hint=_layer(f"{name}_hint", facts, linear=True))
    quarter = _layer(f"{name}_quarter", half, stride=2)
    quarter += _layer(f"{name}_again", quarter)
    return half, quarter, _layer(f"{name}_eighth", quarter, stride=2).reshape(len(view), 1, 1, -1)


def _layer(name: str, images: Array, *, stride: int = 1, linear: bool = False, hint: Array | None = None) -> Array:
    from reelmend.core.steps.dirt.auto.convolution import convolved  # loads numba

    weights, biases = _model()[f"{name}.weights"], _model()[f"{name}.biases"][None]
    return convolved(
        images, weights, biases if hint is None else biases + hint[:, 0, 0], stride, -np.inf if linear else 0.0
    )


def _unfolded(images: Array) -> Array:
    """Twice the side, with each quarter of the channels becoming one corner of a square."""
    count, side = images.shape[:2]
    return images.reshape(count, side, side, 2, -1).swapaxes(2, 3).reshape(count, 2 * side, 2 * side, -1)


@functools.cache
def _model() -> dict[str, Array]:
    from reelmend.core.steps.dirt.auto.convolution import arranged

    with (resources.files("reelmend.resources") / "dirt-network.npz").open("rb") as file, np.load(file) as arrays:
        return {name: arranged(each) if name.endswith(".weights") else each for name, each in arrays.items()}

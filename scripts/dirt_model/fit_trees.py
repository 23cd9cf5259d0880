"""Fits the boosted trees of the first and second looks."""

from collections.abc import Sequence
from pathlib import Path

import lightgbm
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.dirt.auto.evidence import Evidence
from reelmend.core.steps.dirt.auto.trees import as_rows
from scripts.dirt_model.examples import Example

OPTIONS = {
    "objective": "binary",
    "num_leaves": 40,
    "learning_rate": 0.08,
    "min_data_in_leaf": 40,
    "feature_fraction": 0.35,
    "lambda_l2": 10,
    "max_bin": 127,
    "deterministic": True,
    "force_col_wise": True,
    "verbose": -1,
}


def fit(frames: list[Example], folder: Path) -> None:
    first = [(frame.evidence, frame.dirt, frame.weight) for frame in frames]
    _fit(*zip(*first, strict=True), rounds=100, target=folder / "dirt-first-look.npz")
    second = [
        (each.second_look, each.dirt[each.viewed], each.weight[each.viewed]) for each in frames if each.second_look
    ]
    _fit(*zip(*second, strict=True), rounds=450, target=folder / "dirt-second-look.npz")


def _fit(
    evidence: Sequence[Evidence], dirt: Sequence[Array], weight: Sequence[Array], *, rounds: int, target: Path
) -> None:
    """Saves the trees laid out flat, as `reelmend.core.steps.dirt.auto.trees` reads them."""
    names = sorted({name for frame in evidence for name in frame})
    rows = np.concatenate([as_rows(frame, names) for frame in evidence])
    print(f"{target.name}: {len(rows)} candidates, of which {sum(map(np.sum, dirt))} are dirt")
    examples = lightgbm.Dataset(rows, np.concatenate(dirt), weight=np.concatenate(weight))
    booster = lightgbm.train(OPTIONS, examples, rounds)
    nodes, roots, children = [], [], []
    for tree in booster.dump_model()["tree_info"]:
        roots.append(len(nodes))
        nodes.append(tree["tree_structure"])
        while len(children) < len(nodes):
            node = nodes[len(children)]
            children.append(len(nodes))
            nodes += [node[side] for side in ("left_child", "right_child") if side in node]
    np.savez_compressed(
        target,
        names=np.array(names),
        roots=np.array(roots, np.int32),
        columns=np.array([node.get("split_feature", -1) for node in nodes], np.int32),
        values=np.array([node.get("threshold", node.get("leaf_value")) for node in nodes], np.float32),
        children=np.array(children, np.int32),
    )
